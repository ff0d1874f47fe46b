// Keeps the daemon attached to its link, through whatever the kernel announces of the interfaces.
import { Failure, reasonOf } from '../../errors.ts';
import { findInterface, type Interface, isAboutInterface } from '../../io/netlink/interfaces.ts';
import { parseInterface } from '../../io/netlink/interfaces.ts';
import { type Message, MessageType } from '../../io/netlink/message.ts';
import { Group, Netlink, subscribe } from '../../io/netlink/socket.ts';
import { Counters } from '../../link/core/status.ts';
import { clockMs } from '../base/alarm.ts';
import { Attachment, type Owner } from './attachment.ts';
import { Diagnosis } from '../status/diagnosis.ts';
import { SystemDrops } from '../status/drops.ts';
import type { FlowList, FlowQuery } from '../status/flows.ts';
import { logDrop } from './link-events.ts';
import type { Log } from '../base/log.ts';
import { linkDownProblem, linkMissingProblem } from '../kernel/checks.ts';
import type { Problem, Problems } from '../status/problems.ts';
import { type Members, schemeOf } from '../setup/members.ts';
import type { Setup } from '../setup/setup.ts';
import { reportInterfaces, reportTotals, type Status } from '../status/status.ts';
import { Undo } from '../base/undo.ts';

/** What fails may depend on something that is not announced, such as an address to listen on. */
const RETRY_MS = { first: 250, last: 30_000 };

export type LinkReport = Pick<
  Status,
  'tunnel' | 'link' | 'peers' | 'totals' | 'queue' | 'problems'
>;

export class InterfaceMonitor {
  private readonly owner: Owner;
  private readonly undo: Undo;
  private readonly diagnosis = new Diagnosis(clockMs());
  private readonly noTraffic: Counters;
  private attachment: Attachment | undefined;
  private pending: NodeJS.Timeout | undefined;
  private retryMs = RETRY_MS.first;

  /** `onLateAttachment` is called if the link interface only comes after the start. */
  constructor(
    public setup: Setup,
    members: Members,
    log: Log,
    problems: Problems,
    private readonly onLateAttachment: () => void,
  ) {
    this.undo = new Undo(log);
    this.noTraffic = new Counters(schemeOf(setup.config, members).dropReasons);
    this.owner = {
      members,
      log,
      problems,
      drops: new SystemDrops((reason) => logDrop(log, reason)),
      netlink: this.undo.own(new Netlink()),
      onTunnelDeleted: () => this.followIn(0),
    };
  }

  get isAttached(): boolean {
    return this.attachment !== undefined;
  }

  /** A link interface that is missing is waited for. Any other trouble is thrown. */
  start(): void {
    const subscription = subscribe(Group.Links | Group.Ipv4Settings, {
      onMessage: (message) => this.onAnnouncement(message),
      onOverrun: () => this.followIn(0),
    });
    this.undo.own(subscription);
    const link = this.findLink();
    if (!this.isMissing(link)) this.attach(link);
    this.follow();
  }

  close(): void {
    clearTimeout(this.pending);
    this.attachment?.close();
    this.undo.run();
  }

  /** Changes nothing if it throws. */
  reconfigure(setup: Setup): void {
    this.attachment?.reconfigure(setup, this.findLink());
    this.setup = setup;
    this.follow();
  }

  report(): LinkReport {
    const { attachment } = this;
    const { drops, problems } = this.owner;
    const figures = attachment?.figures();
    const found = figures ? this.diagnosis.examine(figures, clockMs()) : [];
    return {
      ...reportInterfaces(this.setup.config, attachment?.settings),
      ...(figures ?? { peers: [], totals: reportTotals(this.noTraffic, drops) }),
      problems: [...problems.list(), ...found],
    };
  }

  /** Routes are not watched, because a routing daemon may change them all the time. */
  checkRouting(): void {
    try {
      this.attachment?.checkTunnel();
    } catch (error) {
      // The tunnel can go between two questions about it.
      this.owner.log.write('debug', 'cannot check the tunnel', { problem: reasonOf(error) });
    }
  }

  flows(query: FlowQuery): FlowList {
    return this.attachment?.flows(query) ?? { count: 0, flows: [] };
  }

  private onAnnouncement(message: Message): void {
    if (message.type === MessageType.NewSettings) return this.checkRouting();
    if (!isAboutInterface(message)) return;
    const changed = parseInterface(message);
    this.attachment?.notice(changed, message.type === MessageType.DeleteLink);
    const isLink =
      changed.name === this.setup.config.link.interface ||
      changed.index === this.attachment?.carrier.interface?.index;
    // A try that fails may itself have made or changed the tunnel, and must not prompt the next.
    if (isLink) this.retryMs = RETRY_MS.first;
    if (isLink || !this.pending) this.followIn(0);
  }

  private followIn(delayMs: number): void {
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.follow(), delayMs);
  }

  private follow(): void {
    clearTimeout(this.pending);
    this.pending = undefined;
    const link = this.findLink();
    this.checkLink(link);
    let trouble: Problem | undefined;
    try {
      if (!this.attachment && !this.isMissing(link)) {
        this.attach(link);
        this.onLateAttachment();
      }
      this.attachment?.follow(link);
      this.retryMs = RETRY_MS.first;
    } catch (error) {
      trouble = error instanceof Failure ? error : { problem: reasonOf(error) };
      this.followIn(this.retryMs);
      this.retryMs = Math.min(2 * this.retryMs, RETRY_MS.last);
    }
    const hasShrunk = link && link.mtu < (this.attachment?.carrier.interface?.mtu ?? 0);
    this.owner.problems.set('link_mtu', hasShrunk ? trouble : undefined);
    this.owner.problems.set('link_unusable', hasShrunk ? undefined : trouble);
    this.checkRouting();
  }

  private attach(link: Interface | undefined): void {
    this.attachment = new Attachment(this.setup, link, this.owner);
  }

  private isMissing(link: Interface | undefined): boolean {
    return !link && this.setup.config.link.interface !== undefined;
  }

  /** An interface that was renamed serves until another takes its name. */
  private findLink(): Interface | undefined {
    const find = (which?: string | number): Interface | undefined =>
      which === undefined ? undefined : findInterface(this.owner.netlink, which);
    const inUse = this.attachment?.carrier.interface;
    return find(this.setup.config.link.interface) ?? find(inUse?.index);
  }

  private checkLink(link: Interface | undefined): void {
    const { netlink, problems } = this.owner;
    const isMissing = this.isMissing(link);
    problems.set('link_missing', isMissing ? linkMissingProblem(netlink, this.setup) : undefined);
    problems.set('link_down', link && linkDownProblem(link));
  }
}
