// Starts the fuzzer under Node 20, which cannot load TypeScript by itself.
import { register } from 'node:module';

register('./engine/loader.js', import.meta.url);
await import('./engine/main.ts');
