// Two real daemons, a lossy link between them, and a verdict on what crossed it.
import { Lab } from '../network/lab.ts';
import { Meter } from '../network/meter.ts';
import { faultsOf, type Figures, figuresOf } from './figures.ts';
import { type Scene, SCENES } from './scenes.ts';

export interface SceneResult extends Figures {
  readonly scene: Scene;
  readonly faults: string[];
}

/** However it ends, the lab is gone by then. When `signal` aborts it, it throws the reason. */
export async function runDemo(
  signal: AbortSignal,
  onProgress: (doing: string) => void,
): Promise<SceneResult[]> {
  const stopper = new AbortController();
  signal.addEventListener('abort', () => stopper.abort(signal.reason));
  let lab: Lab | undefined;
  try {
    onProgress('Starting the daemons');
    lab = await Lab.create({ signal: stopper.signal });
    for (const daemon of await Promise.all(lab.hosts.map((host) => host.startDaemon()))) {
      void daemon.ended.then(() => stopper.abort(daemon.failure()));
    }
    return await playScenes(lab, onProgress);
  } catch (error) {
    // Whatever failed once the lab was closed did so for that reason.
    throw stopper.signal.aborted ? stopper.signal.reason : error;
  } finally {
    await lab?.close();
  }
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
