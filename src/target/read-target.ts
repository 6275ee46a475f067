/** Reads a target from JSON. What the file leaves out comes from the built-in target that it extends. */
import { safeParse } from 'valibot';
import { findAbi } from '../ir/abi.ts';
import { didYouMean, type InputError } from '../ir/errors.ts';
import { JsonDocument, type JsonPath } from './json.ts';
import { attributeNames } from './pipeline/attributes.ts';
import { type Description, type IncludeReader, readDescription } from './pipeline/description.ts';
import type { SourceFile } from './pipeline/forms.ts';
import type { OperationClass } from './pipeline/operations.ts';
import { buildPipeline, ClassError, type Pipeline } from './pipeline/pipeline.ts';
import { DEFAULT_TARGET, findTarget, type Target } from './target.ts';
import { type PipelineSettings, TARGET_FILE } from './target-schema.ts';

type Warn = (warning: InputError) => void;

/** `readFile` finds the machine descriptions that the file names, and those that they include. */
export function readTarget(file: SourceFile, readFile?: IncludeReader, warn?: Warn): Target {
  const document = new JsonDocument(file);
  const parsed = safeParse(TARGET_FILE, document.value, { abortEarly: true });
  if (!parsed.success) {
    const [{ path = [], message }] = parsed.issues;
    const keys = path.map(({ key }) => key as string | number);
    const subject = keys.length > 0 ? `'${keys.join('.')}'` : 'a target';
    throw document.errorAt(keys, `${subject} ${message}`, path.at(-1)?.origin);
  }

  const { version: _, extends: parent, abi: abiName, byteOrder, memory, pipeline, ...given } = parsed.output;
  const base = findTarget(parent ?? abiName ?? '') ?? DEFAULT_TARGET;
  const abi = findAbi(abiName ?? '') ?? base.abi;
  const name = given.name ?? file.name.replace(/^.*[/\\]|\.json$/gi, '');
  return {
    ...base,
    name,
    description: `based on ${base.name}`,
    abi: byteOrder === undefined || byteOrder === abi.byteOrder ? abi : { ...abi, byteOrder },
    maxStoreSize: abi === base.abi ? base.maxStoreSize : abi.pointerBits / 8,
    memory: { ...base.memory, ...memory },
    inOrder: base.inOrder || pipeline !== undefined,
    pipeline:
      typeof pipeline === 'object'
        ? readPipeline(name, pipeline, document, readFiles(pipeline, document, readFile), warn)
        : (pipeline ?? base.pipeline),
    ...given,
  };
}

function readFiles({ file: named }: PipelineSettings, document: JsonDocument, readFile?: IncludeReader): Description {
  const files = [named].flat().map((path, index) => {
    const found = readFile?.(path, document.file);
    if (found) return found;
    throw document.errorAt(['pipeline', 'file', index], `cannot find '${path}'; paths start from this file's folder`);
  });
  return readDescription(files, readFile);
}

function readPipeline(
  name: string,
  settings: PipelineSettings,
  document: JsonDocument,
  description: Description,
  warn: Warn | undefined,
): Pipeline {
  const known = attributeNames(description);
  const attributesAt = (path: JsonPath, given: Readonly<Record<string, string>> = {}): Map<string, string> => {
    for (const [attribute, value] of Object.entries(given)) {
      if (!known.has(attribute)) {
        const reason = `the description never reads an attribute '${attribute}'${didYouMean(attribute, known)}`;
        warn?.(document.errorAt(['pipeline', ...path, attribute], reason, 'key'));
      }
      const values = description.attributes.get(attribute)?.values;
      if (!values || values.includes(value)) continue;
      const reason = `attribute '${attribute}' has no value '${value}'${didYouMean(value, values)}`;
      throw document.errorAt(['pipeline', ...path, attribute], reason);
    }
    return new Map(Object.entries(given));
  };
  const attributes = attributesAt(['attributes'], settings.attributes);
  const classes = new Map(
    Object.entries(settings.classes ?? {}).map(([key, given]) => [
      key as OperationClass,
      attributesAt(['classes', key], given),
    ]),
  );
  try {
    return buildPipeline(description, { name, issueWidth: settings.issueWidth, attributes, classes });
  } catch (error) {
    if (!(error instanceof ClassError)) throw error;
    throw document.errorAt(['pipeline', 'classes', error.operationClass], error.reason, 'key');
  }
}
