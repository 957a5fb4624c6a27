import { list, text } from '@spanhouse/model/settings';
import { isLoopback } from '@spanhouse/server/sites';
import { z } from 'zod';

const WORDS: Record<string, string> = { true: 'on', false: 'off' };

export const accessSettings = {
  auth: z
    .preprocess((value) => WORDS[String(value)] ?? value, z.enum(['on', 'off'], { error: 'expected on or off' }))
    .optional()
    .describe('on to require API keys, or off (default: off on loopback, else on)'),
  allowedHosts: list(text.regex(/^(\*|[\w.-]+(:\d+)?)$/, 'expected * or a host name such as spanhouse.internal'))
    .optional()
    .describe('with auth off, the host names that this server is reached by, besides localhost and addresses'),
  tlsCert: text.optional().describe('a PEM file with the certificate chain; turns on TLS for HTTP and gRPC'),
  tlsKey: text.optional().describe("a PEM file with the certificate's private key"),
};

export const needsKeys = ({ auth, host }: { auth?: 'on' | 'off'; host: string }): boolean =>
  auth ? auth === 'on' : !isLoopback(host);
