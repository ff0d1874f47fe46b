// Two real daemons, a lossy link between them, and a verdict on what crossed it.
import { Lab } from '../network/lab.ts';
import { Meter } from '../network/meter.ts';
import { supervise } from '../network/supervise.ts';
import { faultsOf, type Figures, figuresOf } from './figures.ts';
import { type DemoCase, CASES } from './cases.ts';

export interface CaseResult extends Figures {
  readonly demoCase: DemoCase;
  readonly faults: string[];
}

/** However it ends, the lab is gone by then. When `signal` aborts it, it throws the reason. */
export function runDemo(
  signal: AbortSignal,
  onProgress: (doing: string) => void,
): Promise<CaseResult[]> {
  return supervise(
    signal,
    (stopped) => Lab.create({ signal: stopped }),
    async (lab, startDaemons) => {
      onProgress('Starting the daemons');
      const [a, b] = lab.hosts;
      return runCases(lab, await Meter.attach(lab.bridge, a, b, startDaemons), onProgress);
    },
  );
}

async function runCases(
  lab: Lab,
  meter: Meter,
  onProgress: (doing: string) => void,
): Promise<CaseResult[]> {
  const [a, b] = lab.hosts;
  const results = [];
  for (const demoCase of CASES) {
    onProgress(demoCase.title);
    const measurement = await meter.measure(demoCase.conditions, () =>
      demoCase.play(a, b, demoCase.port),
    );
    const figures = figuresOf(measurement, demoCase);
    const endsAgree = await measurement.result(figures.delivery.delivered);
    results.push({ demoCase, ...figures, faults: faultsOf(figures.delivery, endsAgree) });
  }
  return results;
}
