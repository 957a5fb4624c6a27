// Installs Langfuse's SDKs ahead of the tests, so that no test's time goes to a registry.
import { installSdk, LANGFUSE_SDKS } from './langfuse-sdks.ts';

for (const sdk of LANGFUSE_SDKS) await installSdk(sdk);
