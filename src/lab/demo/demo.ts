// Two real daemons, a lossy link between them, and a verdict on what crossed it.
import { setTimeout as sleep } from 'node:timers/promises';
import { Lab } from '../network/lab.ts';
import { Meter } from '../network/meter.ts';
import type { LabProcess } from '../network/process.ts';
import { faultsOf, type Figures, figuresOf } from './figures.ts';
import { type Scene, SCENES } from './scenes.ts';

export interface SceneResult extends Figures {
  readonly scene: Scene;
  readonly faults: string[];
}

const STOP_MS = 5000;

/** However it ends, the lab is gone by then. When `signal` aborts it, it throws the reason. */
export async function runDemo(
  signal: AbortSignal,
  onProgress: (doing: string) => void,
): Promise<SceneResult[]> {
  const stopper = new AbortController();
  signal.addEventListener('abort', () => stopper.abort(signal.reason));
  let lab: Lab | undefined;
  let daemons: LabProcess[] = [];
  try {
    lab = await Lab.create({ signal: stopper.signal });
    onProgress('Starting the daemons');
    daemons = await Promise.all(lab.hosts.map((host) => host.startDaemon()));
    for (const daemon of daemons) {
      void daemon.ended.then(({ status }) => status === 0 || stopper.abort(daemon.failure()));
    }
    return await playScenes(lab, onProgress);
  } catch (error) {
    // Whatever failed once the lab was closed did so for that reason.
    if (stopper.signal.aborted) throw stopper.signal.reason;
    throw (await crashAmong(daemons)) ?? error;
  } finally {
    await lab?.close();
  }
}

/** A daemon's tunnel is missed before its end is noticed. One that is well stops with status 0. */
async function crashAmong(daemons: LabProcess[]): Promise<Error | undefined> {
  for (const daemon of daemons) {
    // A daemon that hangs would not stop at all.
    const outcome = await Promise.race([daemon.stop(), sleep(STOP_MS, undefined, { ref: false })]);
    if (outcome && outcome.status !== 0) return daemon.failure();
  }
  return undefined;
}

async function playScenes(lab: Lab, onProgress: (doing: string) => void): Promise<SceneResult[]> {
  const [a, b] = lab.hosts;
  const meter = await Meter.attach(lab.bridge, a, b);
  const results = [];
  for (const scene of SCENES) {
    onProgress(scene.title);
    const measurement = await meter.measure(scene.conditions, () => scene.play(a, b, scene.port));
    const figures = figuresOf(measurement, scene);
    const endsAgree = await measurement.result(figures.delivery.delivered);
    results.push({ scene, ...figures, faults: faultsOf(figures.delivery, endsAgree) });
  }
  return results;
}
