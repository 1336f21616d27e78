// The engine's globals that are no part of the language, for Types. Each stands in a paragraph of its own, so that
// it can be left out where WithGlobal replaces it. They are written so as to merge with TypeScript's DOM library.

interface Console {
  log(...values: any[]): void;
  debug(...values: any[]): void;
  info(...values: any[]): void;
  warn(...values: any[]): void;
  error(...values: any[]): void;
  trace(...values: any[]): void;
  assert(condition?: unknown, ...values: any[]): void;
  dir(value?: any): void;
  dirxml(...values: any[]): void;
  table(data?: any, keys?: readonly string[]): void;
  count(label?: string): void;
  countReset(label?: string): void;
  group(...label: any[]): void;
  groupCollapsed(...label: any[]): void;
  groupEnd(): void;
  time(label?: string): void;
  timeLog(label?: string, ...values: any[]): void;
  timeEnd(label?: string): void;
  clear(): void;
}
declare var console: Console;

declare function setTimeout<A extends any[]>(callback: (...args: A) => unknown, ms?: number, ...args: A): number;
declare function setTimeout(resolve: (value: void) => unknown, ms?: number): number;

declare function setInterval<A extends any[]>(callback: (...args: A) => unknown, ms?: number, ...args: A): number;

declare function clearTimeout(timer: number | undefined): void;

declare function clearInterval(timer: number | undefined): void;

declare function queueMicrotask(callback: () => void): void;

declare function atob(base64: string): string;

declare function btoa(bytes: string): string;

declare function structuredClone<T>(value: T): T;

interface TextEncoder {
  readonly encoding: string;
  encode(text?: string): Uint8Array;
  encodeInto(text: string, target: Uint8Array): { read: number; written: number };
}
declare var TextEncoder: typeof globalThis extends { onmessage: any; TextEncoder: infer InDOM } ? InDOM : {
  new (): TextEncoder;
};

interface TextDecoder {
  readonly encoding: string;
  readonly fatal: boolean;
  readonly ignoreBOM: boolean;
  decode(bytes?: ArrayBuffer | ArrayBufferView, options?: { stream?: boolean }): string;
}
declare var TextDecoder: typeof globalThis extends { onmessage: any; TextDecoder: infer InDOM } ? InDOM : {
  new (encoding?: string, options?: { fatal?: boolean; ignoreBOM?: boolean }): TextDecoder;
};

interface ErrorConstructor {
  captureStackTrace(target: object, ignored?: Function): void;
}
