# A Dynatrace account in which each team reads its own logs and spans. See docs/policies/terraform.md.
terraform {
  required_providers {
    dynatrace = {
      source  = "dynatrace-oss/dynatrace"
      version = "~> 1.0"
    }
  }
}

locals {
  teams = yamldecode(file("${path.module}/teams.yaml")).teams
}

# This is one of Dynatrace's default policies.
data "dynatrace_iam_policy" "read_logs" {
  name = "Read Logs"
}

resource "dynatrace_iam_policy" "team_data" {
  name            = "Team data"
  account         = var.account_id
  statement_query = templatefile("${path.module}/policies/team-data.policy.tftpl", { tables = var.tables })
}

resource "dynatrace_iam_policy_boundary" "no_restricted_buckets" {
  name = "No restricted buckets"
  query = format(
    "storage:bucket-name NOT IN (%s);",
    join(", ", [for name, team in local.teams : "\"${name}_logs\"" if try(team.restricted, false)]),
  )
}

module "team" {
  source   = "./modules/team"
  for_each = local.teams

  name           = each.key
  policy_id      = dynatrace_iam_policy.team_data.id
  environments   = { for stage in each.value.stages : stage => var.environments[stage].id }
  retention_days = try(each.value.retention_days, null)
}

resource "dynatrace_iam_group" "on_call" {
  name = "on-call"
}

resource "dynatrace_iam_policy_bindings_v2" "on_call" {
  for_each = { for stage, environment in var.environments : stage => environment.id if environment.on_call }

  group       = dynatrace_iam_group.on_call.id
  environment = each.value

  policy {
    id         = data.dynatrace_iam_policy.read_logs.id
    boundaries = [dynatrace_iam_policy_boundary.no_restricted_buckets.id]
  }
}

resource "dynatrace_iam_user" "member" {
  for_each = transpose({ for name, team in local.teams : name => try(team.members, []) })

  email  = each.key
  groups = [for name in each.value : module.team[name].group_id]
}
