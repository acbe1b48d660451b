// Throwaway servers for the tests, the benchmarks and the demo: three S3 stores and Redis, on loopback.
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../../test/support/programs.js';
import { createBucket } from './bucket.js';
import { CREDENTIALS } from './client.js';
import { freePort, LOOPBACK, ProcessGroup } from './processes.js';

/** Runs `setUp(group)`, which resolves to a URL, and gives `{ url, stop }`. Each program has a Debian package of its name. */
async function startServer(programs, setUp) {
  const missing = programs.filter((program) => !findProgram(program));
  if (missing.length > 0) throw new Error(`Run "apt-get install --no-install-recommends ${missing.join(' ')}" first.`);
  const group = new ProcessGroup();
  try {
    return { url: await setUp(group), stop: () => group.stop() };
  } catch (error) {
    await group.stop();
    throw error;
  }
}

export function startRedis() {
  return startServer(['redis-server'], async (group) => {
    const port = await freePort();
    group.start('redis-server', '--bind', LOOPBACK, '--port', port, '--save', '');
    await group.untilListening(port);
    return `redis://${LOOPBACK}:${port}`;
  });
}

/** The smallest Ceph there is: one monitor, one storage daemon that keeps a single copy in memory, and the gateway. */
function cephSettings(folder, { id, monitor, port }) {
  return {
    fsid: id,
    mon_host: monitor,
    public_addr: LOOPBACK,
    cluster_addr: LOOPBACK,
    ms_bind_msgr1: false,
    // The daemons trust each other, and without keys they cannot encrypt.
    ...Object.fromEntries(['cluster', 'service', 'client'].map((role) => [`auth_${role}_required`, 'none'])),
    ms_mon_client_mode: 'crc',
    osd_objectstore: 'memstore',
    memstore_device_bytes: 2 ** 34,
    osd_crush_chooseleaf_type: 0,
    osd_pool_default_size: 1,
    osd_pool_default_pg_autoscale_mode: 'off',
    osd_pool_default_pg_num: 2,
    osd_pool_default_pgp_num: 2,
    osd_class_load_list: '*',
    osd_class_default_list: '*',
    // Each of the gateway's pools waits for a round of the monitor.
    paxos_propose_interval: 0.05,
    mon_data_avail_crit: 0,
    // Deleted objects would otherwise hold their memory for two hours.
    rgw_gc_obj_min_wait: 0,
    rgw_gc_processor_period: 5,
    rgw_thread_pool_size: 32,
    // Without tcp_nodelay, small replies wait 40 ms for an acknowledgement.
    rgw_frontends: `beast endpoint=${LOOPBACK}:${port} tcp_nodelay=1`,
    mon_data: join(folder, 'monitor'),
    osd_data: join(folder, 'storage'),
    run_dir: folder,
    crash_dir: folder,
    log_to_file: false,
    mon_cluster_log_to_file: false,
  };
}

export function startCeph() {
  return startServer(['ceph-mon', 'ceph-osd', 'radosgw'], async (group) => {
    const { folder } = group;
    const [id, storageId, port, monitorPort] = [randomUUID(), randomUUID(), await freePort(), await freePort()];
    const monitor = `[v2:${LOOPBACK}:${monitorPort}]`;
    const settings = cephSettings(folder, { id, monitor, port });
    const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}\n`);
    const config = ['--conf', join(folder, 'ceph.conf')];
    writeFileSync(config[1], `[global]\n${lines.join('')}`);
    for (const path of [settings.mon_data, settings.osd_data]) mkdirSync(path);

    await group.run('monmaptool', ...config, '--create', '--fsid', id, '--addv', 'only', monitor, 'monitors');
    await group.run('ceph-mon', ...config, '--id', 'only', '--mkfs', '--monmap', 'monitors');
    group.start('ceph-mon', ...config, '--id', 'only', '--foreground');
    await group.untilListening(monitorPort);
    await group.run('ceph', ...config, 'osd', 'new', storageId);
    await group.run('ceph-osd', ...config, '--id', '0', '--mkfs', '--osd-uuid', storageId);
    group.start('ceph-osd', ...config, '--id', '0', '--foreground');
    const keys = ['--access-key', CREDENTIALS.accessKeyId, '--secret', CREDENTIALS.secretAccessKey];
    await group.run('radosgw-admin', ...config, 'user', 'create', '--uid', 'local', '--display-name', 'local', ...keys);
    group.start('radosgw', ...config, '--name', 'client.admin', '--foreground');
    await group.untilListening(port);
    return `http://${LOOPBACK}:${port}`;
  });
}

function checkInstalled(program, condaPackage) {
  if (!findProgram(program)) throw new Error(`Put ${program} on the PATH. It is in conda-forge's ${condaPackage}.`);
}

/** All of SeaweedFS in one process. Each of its four servers listens on two ports. */
async function startSeaweed() {
  checkInstalled('weed', 'seaweedfs');
  return startServer([], async (group) => {
    const { folder } = group;
    const flags = { dir: folder, ip: LOOPBACK, 'ip.bind': LOOPBACK, 'master.telemetry': false };
    const ports = new Set();
    while (ports.size < 8) ports.add(await freePort());
    const unused = [...ports];
    for (const server of ['master', 'volume', 'filer', 's3']) {
      const [port, grpcPort] = unused.splice(0, 2);
      Object.assign(flags, { [`${server}.port`]: port, [`${server}.port.grpc`]: grpcPort });
      group.leftovers.push(`/tmp/seaweedfs-${server}-grpc-${grpcPort}.sock`);
    }
    const credentials = [{ accessKey: CREDENTIALS.accessKeyId, secretKey: CREDENTIALS.secretAccessKey }];
    const identities = [{ name: 'local', credentials, actions: ['Admin', 'Read', 'Write', 'List', 'Tagging'] }];
    writeFileSync(join(folder, 'users.json'), JSON.stringify({ identities }));
    Object.assign(flags, {
      s3: true,
      's3.config': join(folder, 'users.json'),
      's3.port.iceberg': 0,
      's3.localSocket': join(folder, 's3.socket'),
      'filer.localSocket': join(folder, 'filer.socket'),
      // A single master has nobody to wait for.
      'master.peers': 'none',
      // Every bucket takes a volume.
      'volume.max': 5000,
      'volume.minFreeSpace': '100MiB',
    });
    const args = Object.entries(flags).map(([name, value]) => `-${name}=${value}`);
    group.start('env', 'WEED_MASTER_VOLUME_GROWTH_COPY_1=1', 'weed', 'server', ...args);
    await group.untilListening(flags['s3.port']);
    const url = `http://${LOOPBACK}:${flags['s3.port']}`;
    // It takes no data in its first 15 seconds.
    const bucket = await createBucket(url);
    await group.until('SeaweedFS to take data', () => bucket.put('first', new Uint8Array(100_000)));
    await bucket.close();
    return url;
  });
}

async function startMinio() {
  checkInstalled('minio', 'minio-server');
  return startServer([], async (group) => {
    const address = `${LOOPBACK}:${await freePort()}`;
    const login = [`MINIO_ROOT_USER=${CREDENTIALS.accessKeyId}`, `MINIO_ROOT_PASSWORD=${CREDENTIALS.secretAccessKey}`];
    const settings = ['MINIO_UPDATE=off', 'MINIO_BROWSER=off', 'MINIO_CALLHOME_ENABLE=off'];
    group.start('env', ...login, ...settings, 'minio', 'server', '--address', address, '--certs-dir', 'certs', 'data');
    await group.until('MinIO', async () => (await fetch(`http://${address}/minio/health/cluster`)).ok);
    return `http://${address}`;
  });
}

const STORES = { ceph: startCeph, seaweedfs: startSeaweed, minio: startMinio };

/**
 * Lends `{ s3, redis }`, the URLs of both servers, to `use`. ZIPFLUME_TEST_STORE chooses the store. Inside
 * `with-servers.js`, they are the ones it started.
 */
export async function withServers(use) {
  const { ZIPFLUME_TEST_S3: s3, ZIPFLUME_TEST_REDIS: redis } = process.env;
  if (s3 && redis) return use({ s3, redis });
  const startStore = STORES[process.env.ZIPFLUME_TEST_STORE ?? 'ceph'];
  if (!startStore) throw new Error(`ZIPFLUME_TEST_STORE must be ${Object.keys(STORES).join(' or ')}.`);
  const started = [];
  try {
    for (const start of [startRedis, startStore]) started.push(await start());
    return await use({ redis: started[0].url, s3: started[1].url });
  } finally {
    await Promise.all(started.map((server) => server.stop()));
  }
}
