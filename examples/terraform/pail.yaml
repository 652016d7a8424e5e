# The account is read from the Terraform files beside this one. This file only says what must stay true of it.
tests:
  - name: checkout reads only its own logs
    group: team-checkout
    cannot:
      - { bucket: payments_logs }
      - { bucket: default_logs, record: { dt.security_context: search } }
    can:
      - { bucket: checkout_logs, record: { dt.security_context: checkout } }
  - name: on-call never reads the logs of payments
    group: on-call
    cannot:
      - { bucket: payments_logs }
