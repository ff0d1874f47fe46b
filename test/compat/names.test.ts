// The names that users' programs and scripts rely on. What is expected comes from the release itself.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import yargs from 'yargs';
import { pcapOf } from '../support/captures.ts';
import { scratchFolder } from '../support/cli.ts';
import { describeRelease, expectKept, fieldsOf, mixedTraffic, release, today } from './builds.ts';

/** Each export, with its public members at any depth, their parameters, and their types' values. */
function declarationsOf({ root }) {
  const index = join(root, 'src', 'index.ts');
  const options = { strict: true, types: [], lib: ['lib.es5.d.ts'] };
  const program = ts.createProgram([index], options);
  const checker = program.getTypeChecker();
  const isOurs = (node) => !program.isSourceFileDefaultLibrary(node.getSourceFile());
  const isPublic = ({ name, declarations = [] }) =>
    !/^(#|prototype$)/.test(name) &&
    declarations.every(
      (node) =>
        isOurs(node) &&
        !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier),
    );

  function* describe(path, type, outer) {
    if (type.isUnion()) {
      for (const member of type.types) yield* describe(path, member, outer);
    } else if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) {
      yield `${path}: ${type.isLiteral() ? type.value : checker.typeToString(type)}`;
    } else if (checker.isArrayType(type)) {
      yield* describe(`${path}[]`, checker.getTypeArguments(type)[0], outer);
    } else if (
      type.symbol?.declarations?.some((node) => !isOurs(node) && !ts.isMappedTypeNode(node))
    ) {
      yield `${path}: ${type.symbol.name}`;
    } else if (!outer.includes(type)) {
      const inner = (step, next) => describe(path + step, next, [...outer, type]);
      for (const member of type.getProperties().filter(isPublic)) {
        yield* inner(`.${member.name}`, checker.getTypeOfSymbol(member));
      }
      for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
        yield* inner('()', signature.getReturnType());
        for (const [at, parameter] of signature.parameters.entries()) {
          yield* inner(`(${at})`, checker.getTypeOfSymbol(parameter));
        }
      }
    }
  }

  const module = checker.getSymbolAtLocation(program.getSourceFile(index));
  return checker.getExportsOfModule(module).flatMap((exported) => {
    const isAlias = exported.flags & ts.SymbolFlags.Alias;
    const symbol = isAlias ? checker.getAliasedSymbol(exported) : exported;
    const isValue = symbol.flags & ts.SymbolFlags.Value;
    const type = isValue
      ? checker.getTypeOfSymbol(symbol)
      : checker.getDeclaredTypeOfSymbol(symbol);
    return [...describe(exported.name, type, [])];
  });
}

/** Each command's name, its positional arguments, and what yargs is told of its flags. */
async function commandsOf(build) {
  const { COMMANDS } = await build.load('cli/commands.js');
  const found = new Map();
  const command = (usage, _summary, addFlags) => {
    const [name, ...positionals] = usage.split(' ');
    found.set(name, { positionals, ...addFlags(yargs([])).getOptions() });
  };
  for (const each of COMMANDS) each.addTo({ command });
  return found;
}

/** Each key of a JSON Schema, with its types, choices and default. Its bounds go into `bounds`. */
function keysOf(schema, path = '', bounds = new Map()) {
  const { properties = {}, items, anyOf = [], minimum, maximum } = schema;
  if (minimum !== undefined || maximum !== undefined) bounds.set(path, { minimum, maximum });
  const values = [schema.type, schema.enum, schema.const].flat().filter((one) => one !== undefined);
  return [
    ...values.map((value) => `${path}: ${value}`),
    ...('default' in schema ? fieldsWithValues(schema.default, `${path} by default`) : []),
    ...Object.entries(properties).flatMap(([key, inner]) =>
      keysOf(inner, `${path}.${key}`, bounds),
    ),
    ...(items ? keysOf(items, `${path}[]`, bounds) : []),
    ...anyOf.flatMap((inner) => keysOf(inner, path, bounds)),
  ];
}

function fieldsWithValues(value, path) {
  if (value?.constructor !== Object) return [`${path} ${JSON.stringify(value)}`];
  return Object.entries(value).flatMap(([key, inner]) => fieldsWithValues(inner, `${path} ${key}`));
}

const readJson = ({ root }, path) => JSON.parse(readFileSync(join(root, path), 'utf8'));
const schemaOf = (build) => readJson(build, 'config/rohcd.schema.json');

describeRelease("the release's names", () => {
  test('the library has every export, with its members and their types', async () => {
    await expectKept(async (build) => {
      const { bin, exports } = readJson(build, 'package.json');
      const values = Object.entries(await build.load('index.js'));
      return [
        ...fieldsWithValues({ bin, exports }, 'package.json'),
        ...values.map(([name, value]) => `${name} is a ${typeof value}`),
        ...declarationsOf(build),
      ];
    });
  });

  test('every command takes its arguments and flags, and demands no more', async () => {
    await expectKept(async (build) =>
      [...(await commandsOf(build))].flatMap(([name, { positionals, key, alias, boolean }]) => [
        `${name} needs ${positionals.filter((word) => word.startsWith('<')).length} arguments`,
        ...positionals.map((_, at) => `${name} takes argument ${at}`),
        ...Object.keys(key).flatMap((flag) =>
          [flag, ...(alias[flag] ?? [])].map(
            (spelling) => `${name} ${spelling} ${boolean.includes(flag) ? 'alone' : 'VALUE'}`,
          ),
        ),
      ]),
    );
    const now = await commandsOf(today);
    for (const [name, { demandedOptions }] of await commandsOf(release)) {
      const demanded = Object.keys(now.get(name).demandedOptions);
      expect(demanded.filter((flag) => !(flag in demandedOptions))).toEqual([]);
    }
  });

  test('every configuration key has its choices, its default and at least its range', async () => {
    // Left out, the idle timeout now follows how scarce CIDs are, and so is no number.
    const isRetired = (fact) => fact.includes('idle_timeout_ms') && fact.includes('60000');
    await expectKept((build) => keysOf(schemaOf(build)).filter((fact) => !isRetired(fact)));
    const [before, now] = [new Map(), new Map()];
    keysOf(schemaOf(release), '', before);
    keysOf(schemaOf(today), '', now);
    const narrowed = [...before].filter(
      ([path, { minimum, maximum }]) =>
        now.get(path)?.minimum > minimum || now.get(path)?.maximum < maximum,
    );
    expect(narrowed).toEqual([]);
  });

  test.each([
    'analyze IN',
    'compress IN OUT',
    'simulate --capture IN --loss 10% --rate-kbps 900 --guard --bundle-ms 5 --seeds 2',
    'simulate --experiment burst-20 --packets 200',
  ])('%s --json prints every field', async (command) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'IN'), pcapOf(mixedTraffic(40)));
    const args = command
      .split(' ')
      .map((word) => (/^[A-Z]/.test(word) ? join(folder, word) : word));
    await expectKept(async (build) => {
      const own = args.map((word) => (word.endsWith('OUT') ? join(scratchFolder(), 'out') : word));
      return fieldsOf(JSON.parse(await build.run(...own, '--json')));
    });
  });
});
