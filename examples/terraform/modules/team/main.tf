terraform {
  required_providers {
    dynatrace = {
      source = "dynatrace-oss/dynatrace"
    }
  }
}

variable "name" {
  type = string
}

variable "policy_id" {
  type = string
}

variable "environments" {
  description = "The ids of the environments that the team may read, by stage."
  type        = map(string)
}

variable "retention_days" {
  type     = number
  default  = 35
  nullable = false
}

resource "dynatrace_platform_bucket" "logs" {
  name      = "${var.name}_logs"
  table     = "logs"
  retention = var.retention_days
}

resource "dynatrace_iam_group" "this" {
  name = "team-${var.name}"
}

resource "dynatrace_iam_policy_bindings_v2" "this" {
  for_each = var.environments

  group       = dynatrace_iam_group.this.id
  environment = each.value

  policy {
    id = var.policy_id
    parameters = {
      team   = var.name
      bucket = dynatrace_platform_bucket.logs.name
    }
  }
}

output "group_id" {
  value = dynatrace_iam_group.this.id
}
