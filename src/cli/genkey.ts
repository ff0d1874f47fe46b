import { defineCommand } from './command.ts';

export const genkey = defineCommand({
  usage: 'genkey [file]',
  summary: 'Make a shared key for link.key_file',
  flags: (parser) =>
    parser.positional('file', {
      type: 'string',
      describe: 'A new file that only you can read; by default, standard output',
    }),
  async run({ file }) {
    const { createKeyFile, generateKeyText } = await import('../config/key.ts');
    if (file && file !== '-') createKeyFile(file);
    else process.stdout.write(generateKeyText());
  },
});
