import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { nearestName, OptionError, parseDuration } from '#common';
import { ConfigError } from './errors';

const SIZE_UNITS: Record<string, number> = {
  '': 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  k: 2 ** 10,
  m: 2 ** 20,
  g: 2 ** 30,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};

/** Kubernetes sets such variables for each Service, and one named rhythm-gateway brings RHYTHM_GATEWAY_PORT=tcp://…. */
const LINK_NAME = /_SERVICE_(HOST|PORT)(_|$)|_PORT_\d+_(TCP|UDP|SCTP)(_|$)/;
const LINK_VALUE = /^(tcp|udp|sctp):\/\//;
const isLink = (name: string, value: string) =>
  LINK_NAME.test(name) || (name.endsWith('_PORT') && LINK_VALUE.test(value));

function parseWebUrl(text: string): URL | undefined {
  const url = /^https?:\/\/[^\s?#]+$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  return url?.username || url?.password ? undefined : url;
}

/** Reads environment variables by type. An empty variable counts as unset. */
export class Settings {
  private readonly asked = new Set<string>();

  constructor(private readonly env: NodeJS.ProcessEnv) {}

  text(name: string): string | undefined {
    this.asked.add(name);
    return this.given(name);
  }

  host(name: string): string | undefined {
    return this.read(name, 'a host name or IP address, with no port', (text) => {
      const host = text.replace(/^\[(.*)\]$/, '$1');
      return isIP(host) || /^[\w.-]+$/.test(host) ? host : undefined;
    });
  }

  /** With no slash at its end. The refusal does not quote it, since it may hold a password. */
  baseUrl(name: string): string | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const url = parseWebUrl(text);
    if (url) return url.origin + url.pathname.replace(/\/+$/, '');
    throw new ConfigError(`${name} must be an http:// or https:// URL with no user, query or fragment.`);
  }

  /** Each as a browser writes it in its Origin header. */
  origins(name: string): string[] | undefined {
    return this.read(name, 'comma-separated origins such as https://app.example.com, with no path or *', (text) => {
      const urls = text.split(',').map((entry) => parseWebUrl(entry.trim()));
      const isOrigin = (url?: URL): url is URL => url?.pathname === '/' && !url.host.includes('*');
      return urls.every(isOrigin) ? urls.map(({ origin }) => origin) : undefined;
    });
  }

  /** A sentence for each RHYTHM_ variable that is set, was not asked for, and is none of `others`. */
  describeUnknown(others: string[]): string[] {
    const known = [...this.asked, ...others];
    return Object.keys(this.env)
      .filter((name) => name.startsWith('RHYTHM_') && !known.includes(name) && this.given(name))
      .map((name) => {
        const bare = name.slice('RHYTHM_'.length);
        const meant = known.includes(bare) ? bare : nearestName(name, known);
        return `${name} is no setting of this release, and is ignored.${meant ? ` Did you mean ${meant}?` : ''}`;
      });
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    return this.read(name, `one of ${choices.join(', ')}`, (text) => choices.find((c) => c === text.toLowerCase()));
  }

  flag(name: string): boolean | undefined {
    return this.read(name, 'true or false', (text) =>
      /^(true|yes|on|1)$/i.test(text) ? true : /^(false|no|off|0)$/i.test(text) ? false : undefined,
    );
  }

  integer(name: string, least: number, most: number): number | undefined {
    return this.read(name, `a whole number from ${least} to ${most}`, (text) => {
      const value = /^\d[\d_]*$/.test(text) ? Number(text.replaceAll('_', '')) : NaN;
      return value >= least && value <= most ? value : undefined;
    });
  }

  bytes(name: string, mostMiB: number): number | undefined {
    return this.read(name, `a size from 1KiB to ${mostMiB}MiB`, (text) => {
      const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.toLowerCase()) ?? [];
      const value = Math.round(Number(amount) * SIZE_UNITS[unit]);
      return value >= 2 ** 10 && value <= mostMiB * 2 ** 20 ? value : undefined;
    });
  }

  duration(name: string, least: string, most: string): number | undefined {
    return this.read(name, `from ${least} to ${most}`, (text) => {
      try {
        const [ms, leastMs, mostMs] = [text, least, most].map((value) => parseDuration(value, name));
        return ms >= leastMs && ms <= mostMs ? ms : undefined;
      } catch (error) {
        throw error instanceof OptionError ? new ConfigError(error.message) : error;
      }
    });
  }

  /** The content of the PEM file that the variable names. */
  pem(name: string): Buffer | undefined {
    const path = this.text(name);
    if (path === undefined) return undefined;
    if (path.includes('-----BEGIN')) throw new ConfigError(`${name} must be the path of a PEM file, not its content.`);
    const content = readSettingFile(name, path);
    if (!content.includes('-----BEGIN')) throw new ConfigError(`${name} names ${path}, which is not a PEM file.`);
    return content;
  }

  private given(name: string): string | undefined {
    const value = this.env[name]?.trim();
    return value && !isLink(name, value) ? value : undefined;
  }

  private read<Value>(name: string, what: string, parse: (text: string) => Value | undefined): Value | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const value = parse(text);
    if (value === undefined) throw new ConfigError(`${name} must be ${what}, not ${JSON.stringify(text)}.`);
    return value;
  }
}

export function readSettingFile(name: string, path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new ConfigError(`${name} names ${path}, which cannot be read (${(error as NodeJS.ErrnoException).code}).`);
  }
}
