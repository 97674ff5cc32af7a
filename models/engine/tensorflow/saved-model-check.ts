// A SavedModel is a program, and TensorFlow has operations that read files, write them and reach the network. This
// follows everything that loading or predicting would run, and refuses those.
import protobuf from 'protobufjs';
import { FitserveError, messageOf, quote } from '../../support/errors.js';

// Field numbers are TensorFlow's. Maps are read as lists, so that every entry of a repeated key is seen, and single
// messages too, which TensorFlow would merge if they came twice.
const SCHEMA = `
syntax = "proto3";
message Call { string name = 1; repeated Attribute attributes = 2; }
message List { repeated Call calls = 9; }
message Value { repeated List lists = 1; repeated Call calls = 10; }
message Attribute { repeated Value values = 2; }
message Node { string name = 1; string op = 2; repeated string inputs = 3; repeated Attribute attributes = 5; }
message Named { string name = 1; }
message Header { string name = 1; repeated Named arguments = 2; }
message Function { repeated Header headers = 1; repeated Node nodes = 3; }
message Library { repeated Function functions = 1; }
message Graph { repeated Node nodes = 1; repeated Library libraries = 2; }
message Saver { string file_tensor = 1; string restore_op = 3; }
message Names { repeated string names = 1; }
message Collection { repeated Names lists = 1; }
message CollectionEntry { string key = 1; repeated Collection values = 2; }
message Output { repeated Named values = 2; }
message Signature { repeated Output outputs = 2; }
message SignatureEntry { repeated Signature values = 2; }
message MetaGraph {
  repeated Graph graphs = 2; repeated Saver savers = 3; repeated CollectionEntry collections = 4;
  repeated SignatureEntry signatures = 5;
}
message SavedModel { repeated MetaGraph meta_graphs = 2; }`;

interface Call {
  name: string;
  attributes: { values: { lists: { calls: Call[] }[]; calls: Call[] }[] }[];
}

interface Node extends Call {
  op: string;
  inputs: string[];
}

interface GraphFunction {
  headers: { name: string; arguments: { name: string }[] }[];
  nodes: Node[];
}

interface MetaGraph {
  graphs: { nodes: Node[]; libraries: { functions: GraphFunction[] }[] }[];
  savers: { fileTensor: string; restoreOp: string }[];
  collections: { key: string; values: { lists: { names: string[] }[] }[] }[];
  signatures: { values: { outputs: { values: { name: string }[] }[] }[] }[];
}

const REACHES_OUTSIDE =
  /^_|File|Save|Restore|Checkpoint|Dataset|Iterator|Reader|RecordInput|Summary|Writer|Print|PyFunc|Debug|ImmutableConst|Remap|Rpc|Send|Recv|Remote|Collective|Abort|Skipgram|Dump|Snapshot|TPU|^Xla/;
const DIRECT_CALLS = ['StatefulPartitionedCall', 'PartitionedCall'];

const nodeName = (tensor = ''): string => tensor.replace(/^\^|:\d+$/g, '');

function calledBy({ attributes }: Call): string[] {
  const values = attributes.flatMap((attribute) => attribute.values);
  const calls = values.flatMap((value) => [...value.calls, ...value.lists.flatMap((list) => list.calls)]);
  return calls.flatMap((call) => [call.name, ...calledBy(call)]);
}

function groupBy<Item>(items: Item[], nameOf: (item: Item) => string[]): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) for (const name of nameOf(item)) groups.set(name, [...(groups.get(name) ?? []), item]);
  return groups;
}

/** `files` are the tensors that hold the path of the model's own variables: the one place that may be restored from. */
function checkReachable({ graphs }: MetaGraph, roots: string[], files: string[]): void {
  const allNodes = graphs.flatMap((graph) => graph.nodes);
  const allFunctions = graphs.flatMap((graph) => graph.libraries.flatMap((library) => library.functions));
  const nodes = groupBy(allNodes, ({ name }) => [name]);
  const functions = groupBy(allFunctions, ({ headers }) => headers.map(({ name }) => name));
  const checked = new Set<string>();
  const check = (node: Node, ownFiles: string[]): void => {
    const getsOwnFile = ownFiles.includes(nodeName(node.inputs[0]));
    if (!functions.has(node.op) && REACHES_OUTSIDE.test(node.op) && !(node.op === 'RestoreV2' && getsOwnFile)) {
      const message = `the SavedModel uses the operation ${quote(node.op)}, which can reach outside the model`;
      throw new FitserveError('unsupported', message);
    }
    const passesOwnFile = getsOwnFile && DIRECT_CALLS.includes(node.op);
    for (const name of [node.op, ...calledBy(node)]) {
      if (checked.has(`${passesOwnFile} ${name}`)) continue;
      checked.add(`${passesOwnFile} ${name}`);
      for (const { headers, nodes: body } of functions.get(name) ?? []) {
        const passed = passesOwnFile ? headers.flatMap((header) => header.arguments).slice(0, 1) : [];
        const names = passed.map((argument) => argument.name);
        for (const inner of body) check(inner, names);
      }
    }
  };
  const reached = new Set(roots.map(nodeName));
  for (const name of reached) {
    for (const node of nodes.get(name) ?? []) {
      check(node, files);
      for (const input of node.inputs) reached.add(nodeName(input));
    }
  }
}

function metaGraphsOf(bytes: Uint8Array): MetaGraph[] {
  try {
    const type = protobuf.parse(SCHEMA).root.lookupType('SavedModel');
    return type.toObject(type.decode(bytes), { defaults: true }).metaGraphs;
  } catch (error) {
    throw new FitserveError('corrupt-data', `saved_model.pb cannot be read: ${messageOf(error)}`);
  }
}

export function checkSavedModel(bytes: Uint8Array): void {
  for (const metaGraph of metaGraphsOf(bytes)) {
    const { signatures, collections, savers } = metaGraph;
    const outputs = signatures.flatMap(({ values }) => values.flatMap((signature) => signature.outputs));
    const starters = collections.filter(({ key }) => key.endsWith('_op')).flatMap(({ values }) => values);
    const roots = [
      ...outputs.flatMap(({ values }) => values.map(({ name }) => name)),
      ...starters.flatMap(({ lists }) => lists.flatMap(({ names }) => names)),
    ];
    checkReachable(metaGraph, roots, []);
    const restorers = savers.map(({ restoreOp }) => restoreOp);
    checkReachable(metaGraph, restorers, savers.length === 1 ? [nodeName(savers[0].fileTensor)] : []);
  }
}
