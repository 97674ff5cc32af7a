// Writes docs/api.md from the comments in the contract. With --check, it fails if that page is stale.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import protobuf from 'protobufjs';

const PAGE = 'docs/api.md';
const HEAD = `# API reference

Generated from [proto/fitserve/v1](../proto/fitserve/v1) by \`npm run format\`. A method's path is
\`/fitserve.v1.SERVICE/METHOD\`. The same port also has the standard health and reflection services, and the
[Open Inference Protocol](inference-protocol.md).
`;

function loadContract() {
  const root = new protobuf.Root();
  root.resolvePath = (_origin, target) => join('proto', target);
  const files = readdirSync('proto/fitserve/v1').map((file) => `fitserve/v1/${file}`);
  return root.loadSync(files, { keepCase: true, alternateCommentMode: true }).resolveAll().lookup('fitserve.v1');
}

const prose = (comment) => (comment ?? '').replaceAll('\n', ' ');
const link = (type) => (type.parent.name === 'v1' ? `[${type.name}](#${type.name.toLowerCase()})` : type.name);

function section({ name, comment }, header, rows) {
  const line = (cells) => `| ${cells.map((cell) => String(cell).replaceAll('|', '\\|')).join(' | ')} |\n`;
  const table = rows.length > 0 ? `\n${[header, header.map(() => '---'), ...rows].map(line).join('')}` : '';
  return `\n### ${name}\n\n${prose(comment)}\n${table}`;
}

function describeService(service) {
  const side = (streams, type) => `${streams ? 'stream of ' : ''}${link(type)}`;
  const rows = service.methodsArray.map((method) => [
    `\`${method.name}\``,
    side(method.requestStream, method.resolvedRequestType),
    side(method.responseStream, method.resolvedResponseType),
    prose(method.comment),
  ]);
  return section(service, ['Method', 'Takes', 'Gives', 'Does'], rows);
}

function typeOf(field) {
  const type = field.resolvedType ? link(field.resolvedType) : field.type;
  if (field.map) return `map of ${field.keyType} to ${type}`;
  if (field.repeated) return `list of ${type}`;
  return field.options?.proto3_optional ? `optional ${type}` : type;
}

function describeType(type) {
  if (type instanceof protobuf.Enum) {
    const rows = Object.keys(type.values).map((name) => [`\`${name}\``, prose(type.comments[name])]);
    return section(type, ['Value', 'Meaning'], rows);
  }
  const rows = type.fieldsArray.map((field) => [`\`${field.name}\``, typeOf(field), prose(field.comment)]);
  return section(type, ['Field', 'Type', 'Meaning'], rows);
}

const all = loadContract().nestedArray.toSorted((a, b) => (a.name < b.name ? -1 : 1));
const services = all.filter((item) => item instanceof protobuf.Service);
const types = all.filter((item) => !services.includes(item));
const page = [
  HEAD,
  '\n## Services\n',
  ...services.map(describeService),
  '\n## Messages\n',
  ...types.map(describeType),
].join('');

if (!process.argv.includes('--check')) writeFileSync(PAGE, page);
else if (readFileSync(PAGE, 'utf8') !== page) throw new Error(`${PAGE} is stale: run "npm run format"`);
