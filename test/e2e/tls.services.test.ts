import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { get } from 'node:https';
import { type AddressInfo, connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { urlWithCredentials } from '../services/cluster.ts';
import { startTestEngine } from '../services/engine.ts';
import { grpcExport, http2Request } from '../services/safety.ts';
import { FREE_PORTS, runCli, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { newTraceId, span, traceRequest } from '../services/spans.ts';
import { describeNeeding, findOnPath } from '../services/toolchain.ts';

describeNeeding('OpenSSL', findOnPath('openssl'), 'with a certificate', () => {
  const scratch = tempDir();
  const [cert, key] = [join(scratch, 'cert.pem'), join(scratch, 'key.pem')];
  beforeAll(() => {
    const request = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'ignore' });
  });
  afterAll(() => rmSync(scratch, { recursive: true, force: true }));

  it('serves HTTP/1.1, HTTP/2 and gRPC over TLS', async () => {
    const ca = readFileSync(cert);
    const { url, grpcUrl, stop } = await startSpanhouse({ args: ['--tls-cert', cert, '--tls-key', key] });
    onTestFinished(async () => void (await stop()));
    const [response] = await once(get(`${url}/api/v1/me`, { ca, agent: false }), 'response');
    expect(response.resume().statusCode).toBe(200);
    const body = encodeTraceRequest(traceRequest([span(newTraceId())]));
    for (const origin of [url, grpcUrl]) {
      expect((await grpcExport(origin, body, {}, { ca })).status).toBe(0);
      const headers = { 'content-type': 'application/x-protobuf' };
      expect((await http2Request(`${origin}/v1/traces`, headers, body, { ca })).status).toBe(200);
    }
  });

  it('names a key that is none', async () => {
    const { stderr } = await runCli([
      'serve',
      ...FREE_PORTS,
      '--data-dir',
      scratch,
      '--tls-cert',
      cert,
      '--tls-key',
      cert,
    ]);
    expect(stderr).toContain('Cannot use --tls-cert and --tls-key');
  });

  it('reaches ClickHouse over TLS, once its authority is given', async () => {
    const { admin, httpPort, stop } = await startTestEngine();
    onTestFinished(stop);
    const front = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (socket) =>
      pipeline(socket, connect(httpPort, '127.0.0.1'), socket, () => {}),
    );
    await once(front.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void front.close());
    const url = urlWithCredentials({ ...admin, url: `https://127.0.0.1:${(front.address() as AddressInfo).port}` });
    const { stderr } = await runCli(['migrate', '--clickhouse-url', url]);
    expect(stderr).toMatch(/certificate .* is not trusted.*--clickhouse-ca/);

    const server = await startSpanhouse({ args: ['--clickhouse-url', url, '--clickhouse-ca', cert] });
    await server.send(traceRequest([span(newTraceId())]));
    expect(await server.sql('SELECT count() AS traces FROM traces')).toEqual([{ traces: 1 }]);
    await server.stop();
    expect(server.stdout() + server.log()).not.toContain(admin.password);
  });
});
