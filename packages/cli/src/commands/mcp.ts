import type { Destination } from '@spanhouse/demo';
import { Command } from 'commander';
import { VERSION } from '../paths.ts';
import { addDestination, callServer } from '../remote.ts';

export function mcpCommand(): Command {
  const command = new Command('mcp').description("Offer a running server's MCP tools over standard input and output");
  return addDestination(command, 'a read, write or operator key').action(async (destination: Destination) => {
    const { serveOverStdio } = await import('@spanhouse/server/mcp');
    serveOverStdio((route, input) => callServer(destination, route, input), VERSION);
  });
}
