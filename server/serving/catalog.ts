// Every model that can be served: those of the read-only folder, and those of the store.
import { FitserveError, quote } from '../../models/index.js';
import { type ModelRoutes, type ModelVersion, targetsOf } from '../store/model-records.js';
import { parseReference } from '../store/names.js';
import { type Page, type PageRequest, pageSizeOf, toPage } from '../store/pages.js';
import type { Store } from '../store/store.js';
import type { ModelFolder } from './model-folder.js';
import type { FolderSettings } from './repository/triton-config.js';
import type { ModelSource } from './workers/model-host.js';

export interface CatalogEntry extends ModelVersion, FolderSettings {
  source: ModelSource;
}

/** A name in the folder hides the same name in the store. */
export class Catalog {
  constructor(
    private readonly store: Store,
    readonly folder?: ModelFolder,
  ) {}

  async routes(name: string): Promise<ModelRoutes> {
    const inFolder = this.folder?.versionsOf(name);
    if (inFolder) return { name, versions: inFolder.map(({ version }) => version), aliases: [] };
    return this.store.models.routes(name);
  }

  /** An alias that splits its traffic gives its heaviest version. */
  async get(reference: string): Promise<CatalogEntry> {
    const parsed = parseReference(reference);
    const inFolder = this.folder?.versionsOf(parsed.name);
    if (!inFolder) return this.stored(await this.store.models.get(reference));
    const routes = { name: parsed.name, versions: inFolder.map(({ version }) => version), aliases: [] };
    return inFolder[routes.versions.indexOf(targetsOf(routes, parsed)[0].version)];
  }

  async list(request: PageRequest & { name?: string }): Promise<Page<CatalogEntry>> {
    const inFolder = request.name ? this.folder?.versionsOf(request.name) : undefined;
    if (inFolder) return { items: inFolder, nextPageToken: '' };
    const page = await this.store.models.list(request);
    const stored = page.items.map((model) => this.stored(model));
    if (request.name || !this.folder) return { ...page, items: stored };
    // The folder's models join the page of the store that their names fall in.
    const after = Buffer.from(request.pageToken ?? '', 'base64url').toString();
    const last = page.nextPageToken ? stored[stored.length - 1].name : undefined;
    const joining = this.folder.newest().filter(({ name }) => name > after && (last === undefined || name <= last));
    const byName = new Map([...stored, ...joining].map((entry) => [entry.name, entry]));
    const merged = [...byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
    const cut = toPage(merged, pageSizeOf(request), ({ name }) => name);
    return { items: cut.items, nextPageToken: cut.nextPageToken || page.nextPageToken };
  }

  /** Every page of `list`. */
  async listAll(name?: string): Promise<CatalogEntry[]> {
    const entries: CatalogEntry[] = [];
    let pageToken = '';
    do {
      const page = await this.list({ name, pageToken });
      entries.push(...page.items);
      pageToken = page.nextPageToken;
    } while (pageToken);
    return entries;
  }

  checkWritable(name: string): void {
    if (!this.folder?.holds(name)) return;
    const remedy = 'train or import it under another name';
    throw new FitserveError(
      'failed-precondition',
      `model ${quote(name)} is in the read-only --models folder; ${remedy}`,
    );
  }

  stored(model: ModelVersion): CatalogEntry {
    return { ...model, source: { location: this.store.blobs.location, blob: model.blob } };
  }
}
