const { Client } = require('pg');

/** A server that was given to us stays, so what the tests made in it must go. */
async function dropDatabases(connectionString) {
  const client = new Client({ connectionString });
  await client.connect();
  const { rows } = await client.query('select datname from pg_database where starts_with(datname, $1)', [
    process.env.TEST_DATABASE_PREFIX,
  ]);
  for (const { datname } of rows) await client.query(`drop database ${datname} with (force)`);
  await client.end();
}

module.exports = async () => {
  if (process.env.TEST_DATABASE_URL) await dropDatabases(process.env.TEST_DATABASE_URL);
  await globalThis.testPostgres.stop();
};
