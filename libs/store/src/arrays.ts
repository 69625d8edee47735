/**
 * Array parameters in Postgres's binary form. Unlike array literals they need no escaping here and no parsing there,
 * which is a good part of the cost of a step. An empty list becomes null.
 */
import { sql, type ValueExpression } from 'slonik';

const OID = { text: 25, int4: 23, int8: 20 };
const HEADER_BYTES = 20;

type Column<Row, Value> = (row: Row) => Value | null | undefined;

function allocate(oid: number, length: number, dataBytes: number): Buffer {
  const buffer = Buffer.allocUnsafe(HEADER_BYTES + 4 * length + dataBytes);
  buffer.writeInt32BE(1, 0); // dimensions
  buffer.writeInt32BE(1, 4); // may hold nulls
  buffer.writeInt32BE(oid, 8);
  buffer.writeInt32BE(length, 12);
  buffer.writeInt32BE(1, 16); // lower bound
  return buffer;
}

export function texts<Row>(rows: readonly Row[], column: Column<Row, string>): ValueExpression {
  if (rows.length === 0) return null;
  const values = rows.map(column);
  let bytes = 0;
  // A UTF-16 unit takes at most three bytes; only long values are worth measuring.
  for (const value of values) if (value) bytes += value.length < 256 ? 3 * value.length : Buffer.byteLength(value);
  const buffer = allocate(OID.text, rows.length, bytes);
  let at = HEADER_BYTES;
  for (const value of values) {
    const length = value == null ? -1 : writeText(buffer, value, at + 4);
    at = buffer.writeInt32BE(length, at) + Math.max(length, 0);
  }
  return sql.binary(buffer.subarray(0, at));
}

/** For a short ASCII string, a loop is quicker than the call into Node's encoder. */
function writeText(buffer: Buffer, value: string, at: number): number {
  if (value.length > 16) return buffer.write(value, at);
  for (let i = 0; i < value.length; i++) {
    const code = value.charCodeAt(i);
    if (code > 127) return buffer.write(value, at);
    buffer[at + i] = code;
  }
  return value.length;
}

function numbers<Row>(rows: readonly Row[], column: Column<Row, number>, width: 4 | 8): ValueExpression {
  if (rows.length === 0) return null;
  const buffer = allocate(width === 4 ? OID.int4 : OID.int8, rows.length, width * rows.length);
  let at = HEADER_BYTES;
  for (const row of rows) {
    const value = column(row);
    at = buffer.writeInt32BE(value == null ? -1 : width, at);
    if (value == null) continue;
    if (width === 4) at = buffer.writeInt32BE(value, at);
    else at = buffer.writeUInt32BE(value >>> 0, buffer.writeInt32BE(Math.floor(value / 2 ** 32), at));
  }
  return sql.binary(buffer.subarray(0, at));
}

export function integers<Row>(rows: readonly Row[], column: Column<Row, number>): ValueExpression {
  return numbers(rows, column, 4);
}

export function bigints<Row>(rows: readonly Row[], column: Column<Row, number>): ValueExpression {
  return numbers(rows, column, 8);
}

export const itself = <Value>(value: Value): Value => value;
