// Reads {schema, documents} and prints, for each document, whether Ajv accepts it.

import { readFileSync } from "node:fs";
import Ajv from "ajv";

const { schema, documents } = JSON.parse(readFileSync(0, "utf8"));
// Strict mode also refuses a schema with a keyword that is unknown or out of place.
const isValid = new Ajv({ strict: true, allowUnionTypes: true }).compile(schema);
console.log(JSON.stringify(documents.map((document) => isValid(document))));
