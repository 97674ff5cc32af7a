import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

function readCgroup(file: string): string {
  try {
    return readFileSync(`/sys/fs/cgroup/${file}`, 'utf8').trim();
  } catch {
    return '';
  }
}

/** The CPUs that this process may keep busy. Node 20 sees a container's cpuset, but not its quota. */
export function cpuAllowance(): number {
  const limit = readCgroup('cpu.max') || `${readCgroup('cpu/cpu.cfs_quota_us')} ${readCgroup('cpu/cpu.cfs_period_us')}`;
  const [quota, period] = limit.split(' ').map(Number);
  return Math.min(
    availableParallelism(),
    quota > 0 && period > 0 ? Math.ceil(quota / period) : Number.POSITIVE_INFINITY,
  );
}
