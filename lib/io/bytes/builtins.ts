// Node's own modules that few calls need. Loading them on first use keeps importing the package quick.

export const zlib = () => process.getBuiltinModule('node:zlib');
export const streams = () => process.getBuiltinModule('node:stream');
export const v8 = () => process.getBuiltinModule('node:v8');
