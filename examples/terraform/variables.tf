variable "account_id" {
  description = "The UUID of the Dynatrace account. Set it with TF_VAR_account_id. Pail does not need it."
  type        = string
  sensitive   = true
}

variable "environments" {
  description = "The Dynatrace environments, by stage."
  type = map(object({
    id      = string
    on_call = optional(bool, false)
  }))
}

variable "tables" {
  description = "The tables in which a team reads the records of its own security context."
  type        = list(string)
  default     = ["logs", "spans"]
}
