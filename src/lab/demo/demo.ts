// Two real daemons, a lossy link between them, and a verdict on what crossed it.
import { Lab } from '../network/lab.ts';
import { Meter } from '../network/meter.ts';
import { supervise } from '../network/supervise.ts';
import { faultsOf, type Figures, figuresOf } from './figures.ts';
import { type Scene, SCENES } from './scenes.ts';

export interface SceneResult extends Figures {
  readonly scene: Scene;
  readonly faults: string[];
}

/** However it ends, the lab is gone by then. When `signal` aborts it, it throws the reason. */
export function runDemo(
  signal: AbortSignal,
  onProgress: (doing: string) => void,
): Promise<SceneResult[]> {
  return supervise(
    signal,
    (stopped) => Lab.create({ signal: stopped }),
    async (lab, startDaemons) => {
      onProgress('Starting the daemons');
      const [a, b] = lab.hosts;
      return playScenes(lab, await Meter.attach(lab.bridge, a, b, startDaemons), onProgress);
    },
  );
}

async function playScenes(
  lab: Lab,
  meter: Meter,
  onProgress: (doing: string) => void,
): Promise<SceneResult[]> {
  const [a, b] = lab.hosts;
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
