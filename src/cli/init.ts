import { defineCommand } from './command.ts';
import { CONFIG_FOLDER } from './daemon-flags.ts';

const text = { type: 'string', requiresArg: true } as const;

export const init = defineCommand({
  usage: 'init [file]',
  summary: 'Write a commented configuration for an interface',
  flags: (parser) =>
    parser
      .positional('file', { type: 'string', describe: 'A new file; by default, standard output' })
      .options({
        interface: { ...text, alias: 'i', describe: 'The interface that leads to the peer' },
        address: { ...text, describe: "This host's addresses on the tunnel, such as 10.0.0.1/24" },
        peer: {
          ...text,
          describe: "The peer's MAC or IP address on the link; by default, discovery",
        },
        routes: { ...text, describe: 'The prefixes behind the peer', implies: 'peer' },
        udp: { type: 'boolean', describe: 'Carry the frames in UDP', implies: 'peer' },
        tunnel: { ...text, describe: 'The interface to create; by default rohc0' },
      })
      .example(
        `$0 init ${CONFIG_FOLDER}/rohc0.yaml -i eth0 --address 10.0.0.1/24`,
        'For rohcd@rohc0.service',
      ),
  async run(flags) {
    const { runInit } = await import('./init/run.ts');
    runInit(flags);
  },
});
