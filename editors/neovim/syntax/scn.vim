" Colours for .scn files, which need no language server.

if exists("b:current_syntax")
  finish
endif

syntax match scnOperator /[-+*\/^<>=!~%]\|\.\./
syntax match scnNumber /\%(\k\)\@<!\%(\d[0-9_]*\%(\.\.\@![0-9_]*\)\?\|\.\@<!\.\d[0-9_]*\)\%([eE][-+]\?\d\+\)\?/
syntax match scnFunction /\<\K\k*\ze(/
syntax match scnBlock /\%(\%(^\|[;{]\)\s*\)\@<=\%(\%(domain\|study\|rheology\)\s\+\)\?\l\w*\ze\%("[^"]*"\|[^={}#;"]\)*{/
syntax match scnStatement /\%(\%(^\|;\)\s*\)\@<=\%(title\|include\|unit\|param\|let\|field\|equation\|report\|expect\)\>\%(\s*[=~]\)\@!/
syntax keyword scnConditional if then else and or not within
syntax keyword scnConstant true false pi steady
syntax match scnUnit /\[[^\]]*\]/
syntax region scnString start=/"/ skip=/\\./ end=/"/ oneline
syntax region scnString start=/“/ end=/”/ oneline
syntax match scnComment /#.*/ contains=@Spell

highlight default link scnOperator Operator
highlight default link scnNumber Number
highlight default link scnFunction Function
highlight default link scnBlock Structure
highlight default link scnStatement Statement
highlight default link scnConditional Conditional
highlight default link scnConstant Constant
highlight default link scnUnit Type
highlight default link scnString String
highlight default link scnComment Comment

let b:current_syntax = "scn"
