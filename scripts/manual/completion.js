// Completion for bash and zsh. The words are written out, since starting Node for each would be slow.
import { spellingsOf } from './commands.js';

const takesDaemon = ({ positionals }) => positionals.some(({ name }) => name === 'name');

export function bashCompletion(commands) {
  const cases = commands.map((command) => {
    const flags = [...command.flags.map(({ name }) => `--${name}`), '--help'].join(' ');
    return `    ${command.name}) flags='${flags}'${takesDaemon(command) ? ' takes_daemon=yes' : ''} ;;`;
  });
  return `# bash completion for rohcd
_rohcd() {
  local word=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD - 1]}
  local flags takes_daemon words=() file
  case \${COMP_WORDS[1]} in
${cases.join('\n')}
  esac
  if ((COMP_CWORD == 1)); then
    words=(${commands.map(({ name }) => name).join(' ')} --help --version)
  elif [[ $word == -* ]]; then
    words=($flags)
  elif [[ $previous == -i || $previous == --interface ]]; then
    for file in /sys/class/net/*; do words+=("\${file##*/}"); done
  elif [[ $takes_daemon ]] && ((COMP_CWORD == 2)); then
    for file in /etc/rohcd/*.yaml; do
      file=\${file##*/}
      [[ -e /etc/rohcd/$file ]] && words+=("\${file%.yaml}")
    done
  fi
  COMPREPLY=()
  for file in "\${words[@]}"; do [[ $file == "$word"* ]] && COMPREPLY+=("$file"); done
  return 0
}
complete -o default -F _rohcd rohcd
`;
}

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function zshFlag(flag) {
  const action = flag.name === 'interface' ? '_net_interfaces' : '_files';
  const value = flag.takesValue ? `:${flag.name}:${action}` : '';
  const description = flag.describe.replace(/[[\]\\:]/g, '\\$&');
  return spellingsOf(flag).map((spelling) => quoted(`${spelling}[${description}]${value}`));
}

export function zshCompletion(commands) {
  const summaries = commands.map(({ name, summary }) => `  ${quoted(`${name}:${summary}`)}`);
  const cases = commands.map((command) => {
    const rest = takesDaemon(command)
      ? '1:daemon:compadd /etc/rohcd/*.yaml(N\\:t\\:r)'
      : '*:file:_files';
    const specs = [...command.flags.flatMap(zshFlag), quoted(rest)];
    return `  ${command.name})\n    _arguments \\\n      ${specs.join(' \\\n      ')}\n    ;;`;
  });
  return `#compdef rohcd
local -a subcommands=(
${summaries.join('\n')}
)
if ((CURRENT == 2)); then
  _describe command subcommands
  return
fi
shift words
((CURRENT--))
case $words[1] in
${cases.join('\n')}
esac
`;
}
