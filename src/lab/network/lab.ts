// A throw-away network: hosts on one Ethernet segment, cut off from the machine's own.
import { Bridge } from './bridge.ts';
import { Host } from './host.ts';
import { Namespace } from './namespace.ts';
import { Scope } from './process.ts';

/** They share a /24. */
const MAX_HOSTS = 254;

export interface LabOptions {
  /** Default 2. */
  readonly hosts?: number;
  /** Of each `eth0`; default 1500. */
  readonly mtu?: number;
  /** Closes the lab, even while it is being built. What was waiting on it then fails. */
  readonly signal?: AbortSignal;
}

/** What joins the hosts. It gives each its `eth0`. */
export interface Wiring {
  connect(hosts: readonly Host[], mtu: number): Promise<void>;
}

export class Lab<Middle extends Wiring = Bridge> {
  private constructor(
    readonly hosts: readonly Host[],
    readonly bridge: Middle,
    private readonly scope: Scope,
  ) {}

  /** Around the built-in bridge. */
  static create(options?: LabOptions): Promise<Lab> {
    return Lab.createAround((namespace) => new Bridge(namespace), options);
  }

  static async createAround<Middle extends Wiring>(
    makeBridge: (namespace: Namespace) => Middle,
    { hosts: count = 2, mtu = 1500, signal }: LabOptions = {},
  ): Promise<Lab<Middle>> {
    if (count > MAX_HOSTS) throw new RangeError(`a lab has at most ${MAX_HOSTS} hosts`);
    signal?.throwIfAborted();
    const scope = new Scope();
    const close = (): void => void scope.close();
    signal?.addEventListener('abort', close);
    scope.onClose(() => signal?.removeEventListener('abort', close));
    try {
      const first = await Namespace.createFirst(scope);
      const bridge = makeBridge(first);
      const namespaces = await Promise.all(
        Array.from({ length: count }, () => first.createSibling()),
      );
      const hosts: Host[] = [];
      for (const namespace of namespaces)
        hosts.push(new Host(hosts.length, namespace, scope, hosts));
      await bridge.connect(hosts, mtu);
      return new Lab(hosts, bridge, scope);
    } catch (error) {
      await scope.close();
      throw error;
    }
  }

  /** Resolves when every process of the lab has ended. */
  close(): Promise<void> {
    return this.scope.close();
  }
}
