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

export class Lab {
  private constructor(
    readonly hosts: readonly Host[],
    readonly bridge: Bridge,
    private readonly scope: Scope,
  ) {}

  static async create({ hosts: count = 2, mtu = 1500, signal }: LabOptions = {}): Promise<Lab> {
    if (count > MAX_HOSTS) throw new RangeError(`a lab has at most ${MAX_HOSTS} hosts`);
    signal?.throwIfAborted();
    const scope = new Scope();
    signal?.addEventListener('abort', () => void scope.close());
    try {
      const first = await Namespace.createFirst(scope);
      const bridge = new Bridge(first);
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
