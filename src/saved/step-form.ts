import * as v from 'valibot';
import type { Parameter } from '../plan/expressions.js';
import type { PivotRequest, Plan } from '../plan/nodes.js';
import { check, type SavedPipeline } from './format.js';

/** What reading a step needs besides its own fields. */
export interface Reading {
  readonly input: Plan;
  readonly parameters: readonly Parameter[];
  /** Reads the pipeline in one of the step's fields. */
  pipeline(field: string, saved: unknown): Plan;
  /** Whether a step that only passes this column of a plan along should do without it. */
  isGone(plan: Plan, column: string): boolean;
  amendPivot(request: PivotRequest): PivotRequest;
}

/** One value of `"step"`: its fields, and how they are replayed through the library's own builder. */
export interface StepForm<Fields> {
  readonly name: string;
  read(saved: object, reading: Reading): Plan;
  /** Builds the saved step, with its fields checked at compile time. */
  with(fields: Fields): object;
}

/** The saved form of one kind of plan node. */
export interface SavedKind<Node extends Plan> {
  readonly forms: readonly StepForm<never>[];
  write(plan: Node, pipelineOf: (plan: Plan) => SavedPipeline): object;
}

type Fields<Shape extends v.ObjectEntries> = v.InferOutput<v.StrictObjectSchema<Shape, undefined>>;

export function stepForm<Shape extends v.ObjectEntries>(
  name: string,
  shape: Shape,
  read: (fields: Fields<Shape>, reading: Reading) => Plan,
): StepForm<Fields<Shape>> {
  return {
    name,
    read: ({ step: _name, ...fields }: { step?: string }, reading) =>
      read(check(v.strictObject(shape), fields), reading),
    with: (fields) => ({ step: name, ...fields }),
  };
}

/** Defines the saved form of a node that has only one form. */
export function savedKind<Node extends Plan, Own>(
  form: StepForm<Own>,
  write: (plan: Node, pipelineOf: (plan: Plan) => SavedPipeline) => NoInfer<Own>,
): SavedKind<Node> {
  return { forms: [form], write: (plan, pipelineOf) => form.with(write(plan, pipelineOf)) };
}

export function renamesIn(rename: readonly { column: string; as: string }[] = []): Map<string, string> {
  return new Map(rename.map(({ column, as }) => [column, as]));
}
