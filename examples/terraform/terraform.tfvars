environments = {
  development = { id = "dev00001" }
  staging     = { id = "stg00001" }
  production  = { id = "prd00001", on_call = true }
}
