-- Starts the scn language server for .scn files. Needs Neovim 0.7 or later, and scn on the PATH or in vim.g.scn_path.

vim.filetype.add({ extension = { scn = "scn" } })

local client

local function attach(buffer)
  local config = { name = "scn", cmd = { vim.g.scn_path or "scn", "lsp" }, root_dir = vim.fn.getcwd() }
  if vim.lsp.start then
    return vim.lsp.start(config, { bufnr = buffer })
  end
  client = client and vim.lsp.get_client_by_id(client) and client or vim.lsp.start_client(config)
  return client and vim.lsp.buf_attach_client(buffer, client)
end

local group = vim.api.nvim_create_augroup("scn", {})

-- Before 0.8, vim.filetype.add has no effect by default.
vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, { group = group, pattern = "*.scn", command = "setfiletype scn" })

vim.api.nvim_create_autocmd("FileType", {
  group = group,
  pattern = "scn",
  callback = function(event)
    vim.bo[event.buf].commentstring = "# %s"
    vim.bo[event.buf].omnifunc = "v:lua.vim.lsp.omnifunc"
    attach(event.buf)
  end,
})
