-- Drives the server through Neovim's own client. The manual's page on editors gives the command.

local function ask(method, more)
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), more or {})
  local _, reply = next(assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 5000)))
  return assert(reply.result, method .. " gave nothing")
end

local function wait_for_diagnostics(count)
  assert(vim.wait(5000, function() return #vim.diagnostic.get(0) == count end), "expected " .. count .. " diagnostics")
end

local function drive()
  local path = vim.fn.tempname() .. ".scn"
  local line = 'title "😀"; report r=скорсть'
  vim.fn.writefile({ "param скорость = 2 [km/h]", line }, path)
  vim.cmd("edit " .. vim.fn.fnameescape(path))
  wait_for_diagnostics(1)
  local column = vim.diagnostic.get(0)[1].col
  assert(line:sub(column + 1) == "скорсть", "the diagnostic is misplaced")

  for text, group in pairs({ param = "scnStatement", ["2"] = "scnNumber", km = "scnUnit" }) do
    local found = vim.fn.synIDattr(vim.fn.synID(1, vim.fn.getline(1):find(text, 1, true), 1), "name")
    assert(found == group, text .. " is coloured as " .. found)
  end

  vim.api.nvim_win_set_cursor(0, { 2, column })
  local cursor = vim.lsp.util.make_position_params(0, "utf-16").position
  local fixes = ask("codeAction", { range = { start = cursor, ["end"] = cursor }, context = { diagnostics = {} } })
  vim.lsp.util.apply_workspace_edit(fixes[1].edit, "utf-16")
  wait_for_diagnostics(0)

  vim.api.nvim_win_set_cursor(0, { 2, column })
  assert(ask("hover").contents.value:find("a speed"), "the hover gives no dimension")
  assert(ask("definition").range.start.line == 0, "the definition is misplaced")
  vim.lsp.util.apply_workspace_edit(ask("rename", { newName = "υ" }), "utf-16")
  vim.lsp.util.apply_text_edits(ask("formatting", { options = { tabSize = 2, insertSpaces = true } }), vim.api.nvim_get_current_buf(), "utf-16")
  local text = table.concat(vim.api.nvim_buf_get_lines(0, 0, 2, true), "\n")
  assert(text == 'param υ = 2 [km/h]\ntitle "😀"; report r = υ', text)
end

local passed, reason = pcall(drive)
io.stdout:write(passed and "neovim: 1 passed, 0 failed\n" or tostring(reason) .. "\n")
vim.cmd(passed and "qall!" or "cquit")
