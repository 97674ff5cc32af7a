import { MACHINE, processIsGone } from '../../process/machine.js';
import type { WorkerRecord } from '../../store/workers.js';

/**
 * Judges other workers by how many of our own heartbeats passed without one of theirs. That needs no shared clock,
 * and when the database is down or the machine is asleep, nobody's count moves.
 */
export class Liveness {
  private sightings = new Map<string, { beat: number; missed: number }>();

  constructor(private readonly leaseBeats: number) {}

  /** Call once a heartbeat with every worker. Returns those that are dead. */
  findDead(workers: WorkerRecord[]): WorkerRecord[] {
    const previous = this.sightings;
    this.sightings = new Map();
    return workers.filter((worker) => {
      const last = previous.get(worker.id);
      const missed = last?.beat === worker.beat ? last.missed + 1 : 0;
      this.sightings.set(worker.id, { beat: worker.beat, missed });
      return missed >= this.leaseBeats || (worker.machine === MACHINE && processIsGone(worker.pid));
    });
  }
}
