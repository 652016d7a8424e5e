import { execFile } from "node:child_process";
import { chmodSync, readFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { folderWith, terraform, WORKSPACE } from "../lsp/editing.js";

const SET_UP = /```lua\n([\s\S]*?)```/.exec(readFileSync("docs/policies/editors.md", "utf8"))![1]!;

const SESSION = `
local function open(name)
  vim.cmd("edit " .. name)
  assert(vim.wait(30000, function() return #vim.diagnostic.get(0) > 0 end), "no diagnostic in " .. name)
  local first = vim.diagnostic.get(0)[1]
  return { filetype = vim.bo.filetype, code = first.code, line = first.lnum, byte = first.col }
end
local function ask(method, character, more)
  local position = { line = 0, character = character }
  local params = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = position, range = { start = position, ["end"] = position } }
  local _, answer = next(vim.lsp.buf_request_sync(0, method, vim.tbl_extend("force", params, more or {}), 30000))
  return answer.result
end

local seen = { boundary = open("a.boundary"), terraform = open("main.tf"), policy = open("a.policy") }
seen.hover = ask("textDocument/hover", 10).contents.value
seen.completion = vim.tbl_map(function(item) return item.label end, ask("textDocument/completion", 30).items)
local fix = ask("textDocument/codeAction", 105, { context = { diagnostics = {} } })[1]
vim.lsp.util.apply_workspace_edit(fix.edit, "utf-16")
seen.fixed = vim.api.nvim_get_current_line()
seen.cleared = vim.wait(30000, function() return #vim.diagnostic.get(0) == 0 end)
io.stdout:write(vim.fn.json_encode(seen))
`;

test("the manual's Neovim set-up works as printed", async () => {
  const head =
    'ALLOW storage:entities:read WHERE storage:entity.type STARTSWITH "dt." AND global:userGroup = "🪣" AND ';
  const { folder } = folderWith({
    ...WORKSPACE,
    "init.lua": SET_UP,
    "session.lua": SESSION,
    "bin/pail-lsp": `#!/bin/sh\nexec "${process.execPath}" "${resolve("dist/lsp/main.js")}" "$@"\n`,
    "a.policy": `${head}global:weekday = "Monday";\n`,
    "a.boundary": 'storage:bucket-name = "chekout_logs";\n',
    "main.tf": terraform('"ALLOW storage:entitis:read;"'),
  });
  chmodSync(join(folder, "bin/pail-lsp"), 0o755);
  const { stdout, stderr } = await promisify(execFile)(
    "nvim",
    ["--headless", "-n", "-i", "NONE", "-u", "init.lua", "-c", "luafile session.lua", "-c", "qall!"],
    { cwd: folder, env: { HOME: folder, PATH: join(folder, "bin") + delimiter + process.env.PATH } },
  );
  expect(stderr).not.toMatch(/error/i);
  expect(JSON.parse(stdout)).toMatchObject({
    policy: { filetype: "grail-policy", code: "unsupported-condition", line: 0, byte: Buffer.byteLength(head) },
    boundary: { filetype: "grail-boundary", code: "unknown-bucket" },
    terraform: { code: "unknown-permission", line: 1, byte: 27 },
    hover: expect.stringContaining("read entities"),
    completion: ["WHERE"],
    fixed: `${head}global:week-day = "Monday";`,
    cleared: true,
  });
});
