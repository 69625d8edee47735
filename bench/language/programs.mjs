/** The bodies of async functions. Each makes its own data, and returns something that depends on all its work. */

const ROWS = `const regions = ['north', 'south', 'east', 'west', 'centre'];
  const rows = Array.from({ length: 100_000 }, (_, id) => ({
    id, customer: 'c' + ((id * 7919) % 5000), region: regions[id % 5], cents: (id * 104729) % 100_003, paid: id % 7 !== 0,
  }));`;

export const PROGRAMS = {
  'filter, sort and group': `${ROWS}
    const sorted = rows.filter((row) => row.paid && row.cents > 100).sort((a, b) => b.cents - a.cents || a.id - b.id);
    const groups = {};
    for (const row of sorted) (groups[row.customer] ??= []).push(row);
    return Object.entries(groups).map(([customer, list]) => [customer, list.reduce((sum, row) => sum + row.cents, 0)]).slice(0, 5);`,

  'sort by text, and count in a Map': `${ROWS}
    const sorted = rows.toSorted((a, b) => (a.customer < b.customer ? -1 : a.customer > b.customer ? 1 : 0));
    const totals = new Map();
    for (const { region, cents } of sorted) totals.set(region, (totals.get(region) ?? 0) + cents);
    return [sorted[50_000].id, [...totals], new Set(rows.map((row) => row.customer)).size];`,

  'copy and reshape': `${ROWS}
    const taxed = rows.map((row) => ({ ...row, tax: Math.round(row.cents * 0.19) }));
    const pairs = taxed.flatMap(({ id, tax }) => [[id, tax]]);
    let sum = 0;
    for (const [id, tax] of pairs) sum += id ^ tax;
    return [sum, taxed.filter((row) => Object.keys(row).length === 6).length];`,

  'texts and JSON': `${ROWS}
    const lines = rows.map((row) => \`\${row.id};\${row.customer.toUpperCase()};\${row.cents}\`);
    const fields = lines.join('\\n').split('\\n').map((line) => line.split(';'));
    const matches = fields.filter(([, customer]) => /^C\\d{3}$/.test(customer) && customer.endsWith('7'));
    return [matches.length, JSON.parse(JSON.stringify(rows.slice(0, 20_000))).length];`,

  'classes and generators': `class Money {
      #cents;
      constructor(cents) { this.#cents = cents }
      get cents() { return this.#cents }
      plus(other) { return new Money(this.#cents + other.cents) }
    }
    function* prices(count) { for (let i = 0; i < count; i++) yield new Money(i % 100) }
    let total = new Money(0);
    for (const price of prices(200_000)) total = total.plus(price);
    return total.cents;`,

  'loops and calls': `const fib = (n) => (n < 2 ? n : fib(n - 1) + fib(n - 2));
    const sieve = new Array(300_000).fill(true);
    let primes = 0;
    for (let i = 2; i < sieve.length; i++) {
      if (!sieve[i]) continue;
      primes++;
      for (let j = i * 2; j < sieve.length; j += i) sieve[j] = false;
    }
    return [fib(26), primes];`,
};
