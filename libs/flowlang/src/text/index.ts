export { decodeText, EncodingError } from './decode';
export { nearestName } from './nearest';
