import type { Migration } from './migrate.js';
import type { Packed } from './schema.js';

export type StudyTables = {
  studies: {
    /** Tells a study from an earlier one of the same name. */
    id: string;
    name: string;
    /** The Tune job that last ran it; null for a study that clients run by ask and tell. */
    job_id: string | null;
    /** Null until its first change. */
    summary: Packed | null;
    /** How many changes it has had. */
    changes: number;
    create_time: number;
    update_time: number;
  };
  /** Each row holds the entries that one change added to the journal. */
  study_changes: { study_id: string; position: number; entries: Packed };
};

export const studiesMigration: Migration = {
  name: 'studies',
  statements: [
    `create table studies (
      id text primary key,
      name text not null unique,
      job_id text,
      summary bytea,
      changes integer not null,
      create_time double precision not null,
      update_time double precision not null
    )`,
    'create index studies_by_job on studies (job_id)',
    `create table study_changes (
      study_id text not null,
      position integer not null,
      entries bytea not null,
      primary key (study_id, position)
    )`,
  ],
};
