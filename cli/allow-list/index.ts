export { recordTo } from "./file.ts";
