// Images as numbers. Importing this does not load the decoder.
export * from './augment.js';
export * from './decode.js';
export * from './images.js';
export * from './recipe.js';
