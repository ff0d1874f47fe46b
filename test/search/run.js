// Starts the search under Node 20, which cannot load TypeScript by itself.
import { register } from 'node:module';

register('../fuzz/engine/loader.js', import.meta.url);
await import('./main.ts');
