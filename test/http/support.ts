import Ajv from 'ajv';
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import type { Row } from '../support/database';

export interface Sent {
  /** Anything but text or bytes is sent as JSON. None gets a content type. */
  body?: unknown;
  headers?: Record<string, string>;
  token?: string;
  signal?: AbortSignal;
}

/** Calls one gateway, and holds every answer to that gateway's OpenAPI document. */
export class HttpClient {
  /** The operations that have succeeded. */
  readonly used = new Set<string>();
  private document?: Promise<Row>;
  private readonly ajv = new Ajv();

  constructor(
    private readonly url: string,
    private readonly token = '',
  ) {}

  /** `line` is a method and a path, such as `GET /v1/runs`. */
  async open(line: string, { body, headers, token = this.token, signal }: Sent = {}): Promise<IncomingMessage> {
    const [method, path] = line.split(' ');
    const authorization = token && { authorization: `Bearer ${token}` };
    const sent = request(this.url, { method, path, signal, agent: false, headers: { ...authorization, ...headers } });
    sent.end(typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
    return (await once(sent, 'response'))[0];
  }

  async send(line: string, sent?: Sent) {
    const response = await this.open(line, sent);
    const { statusCode: status, headers } = response;
    const body = await text(response);
    const type = headers['content-type']?.split(';')[0];
    const json = body && type?.endsWith('json') ? JSON.parse(body) : undefined;
    await this.checkAnswer(line, status!, type, json);
    return { status, headers, text: body, json };
  }

  async json(line: string, body?: unknown, headers?: Sent['headers']): Promise<Row> {
    const { status, json } = await this.send(line, { body, headers });
    expect([line, status, json]).toEqual([line, 200, expect.anything()]);
    return json;
  }

  /** The status and the detail of a refusal, as one line. */
  async refusal(line: string, sent?: Sent): Promise<string> {
    const { status, headers, json } = await this.send(line, sent);
    expect([line, headers['content-type'], json.status]).toEqual([line, 'application/problem+json', status]);
    return `${status} ${json.detail}`;
  }

  /** With no member allowed that it does not name. */
  private strictDocument(): Promise<Row> {
    const forbidOthers = (_: string, value: Row) =>
      value?.properties ? { additionalProperties: false, ...value } : value;
    return (this.document ??= this.open('GET /v1/openapi.json').then(async (got) =>
      JSON.parse(await text(got), forbidOthers),
    ));
  }

  private async checkAnswer(line: string, status: number, type: string | undefined, json: unknown): Promise<void> {
    const { paths, components } = await this.strictDocument();
    const [method, path] = line.split(/[ ?]/);
    const pattern = Object.keys(paths).find((known) => RegExp(`^${known.replace(/{\w+}/g, '[^/]+')}$`).test(path));
    const operation = paths[pattern!]?.[method.toLowerCase()];
    if (!operation || (status >= 400 && json === undefined)) return;
    const { content } = status < 400 ? operation.responses[status] : components.responses.Problem;
    expect([line, type]).toEqual([line, content && Object.keys(content).find((known) => known === type)]);
    if (json !== undefined) {
      void this.ajv.validate({ allOf: [content[type!].schema], components }, json);
      expect([line, this.ajv.errors]).toEqual([line, null]);
    }
    if (status < 400) this.used.add(operation.operationId);
  }
}

export interface ServerEvent {
  event?: string;
  id?: string;
  data: Row;
}

/** Those that have data, as they arrive. */
export async function* readEvents(response: IncomingMessage): AsyncGenerator<ServerEvent> {
  let rest = '';
  for await (const piece of response.setEncoding('utf8')) {
    const blocks = (rest + piece).split('\n\n');
    rest = blocks.pop()!;
    for (const block of blocks) {
      const fields = Object.fromEntries(block.split(/\r|\n/).map((field) => field.split(/: (.*)/s)));
      if (fields.data) yield { event: fields.event, id: fields.id, data: JSON.parse(fields.data) };
    }
  }
}

export async function toArray<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}
