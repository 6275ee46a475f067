/** Numbers the source files of a report. */
import type { Location } from '../../ir/errors.ts';
import { cached } from '../../ir/maps.ts';
import { PLACE_FILES, type Place, type SourceFile } from './data.ts';
import { pack } from './packing.ts';

/** Gives the text of a file that a location names, if it is at hand. */
export type SourceReader = (file: string) => string | undefined;

export class Places {
  private readonly files = new Map<string, number>();

  of(location: Location | undefined): Place {
    if (!location || location.line === 0) return 0;
    const file = cached(this.files, location.file, () => this.files.size);
    return file < PLACE_FILES ? location.line * PLACE_FILES + file : 0;
  }

  sourceFiles(read: SourceReader | undefined): Promise<SourceFile[]> {
    const packed = async (name: string): Promise<SourceFile> => {
      const text = read?.(name);
      return { name, text: text === undefined ? undefined : await pack(text) };
    };
    return Promise.all(Array.from(this.files.keys(), packed));
  }
}
