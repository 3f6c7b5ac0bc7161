// The public names of rankwise/tensor.
export { type CpMethod, type CpOptions, type CpResult, cp, cpAsync } from './cp.js';
export { expand, expandAsync, modeProduct, modeProductAsync } from './products.js';
export { type ReadTensorOptions, readTensor, readTensorAsync } from './read.js';
export type { Tensor, TensorLike } from './tensor.js';
export { type TuckerMethod, type TuckerOptions, type TuckerResult, tucker, tuckerAsync } from './tucker.js';
