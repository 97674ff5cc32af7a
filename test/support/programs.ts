import { type ExecFileOptions, execFile } from 'node:child_process';
import { promisify } from 'node:util';

/** Resolves to the program's standard output. A failure's message holds both of its streams. */
export async function runProgram(program: string, args: string[], options: ExecFileOptions = {}): Promise<string> {
  const failed = (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`));
  return String((await promisify(execFile)(program, args, options).catch(failed)).stdout);
}

/** A program of the virtual environment that .ci/run makes. */
export function pythonTool(name: string): string {
  return `${process.env.FITSERVE_TEST_VENV ?? '.venv'}/bin/${name}`;
}
