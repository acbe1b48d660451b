// Holds each runtime's implementation to the platform's interface. Only the type checker reads this file.
import type * as Primitives from '../engine/codec/primitives.js';
import type * as Platform from './interface.js';
import type * as NodePlatform from './node/index.js';
import type * as NodePrimitives from './node/primitives.js';
import type * as WebPlatform from './web/index.js';
import type * as WebPrimitives from './web/primitives.js';
import type * as WorkerdPlatform from './workerd/index.js';
import type * as WorkerdPrimitives from './workerd/primitives.js';

type Runtime<Upper extends typeof Platform, Lower extends typeof Primitives> = [Upper, Lower];

export type Node = Runtime<typeof NodePlatform, typeof NodePrimitives>;
export type Web = Runtime<typeof WebPlatform, typeof WebPrimitives>;
export type Workerd = Runtime<typeof WorkerdPlatform, typeof WorkerdPrimitives>;
