import type { Faker } from "@faker-js/faker";

/** Patterns are matched against `table:column`, each as lower-case words: `invoice line:unit price`. First match wins. */
type Rules<T> = readonly (readonly [RegExp, T])[];

const ending = (words: string, table = ".*"): RegExp => new RegExp(`\\b(${table})s?:(.* )?(${words})$`);
const people = "user|customer|employee|person|people|author|artist|member|contact|student|owner|profile";

const texts: Rules<(faker: Faker) => string> = [
  [ending("e ?mail( address)?"), (f) => f.internet.exampleEmail().toLowerCase()],
  [ending("first ?name|given name"), (f) => f.person.firstName()],
  [ending("last ?name|surname|family name"), (f) => f.person.lastName()],
  [ending("user ?name|login|handle|nickname"), (f) => f.internet.username().toLowerCase()],
  [ending("file ?name"), (f) => f.system.commonFileName()],
  [ending("company( name)?|organi[sz]ation|employer"), (f) => f.company.name()],
  [ending("name", "company|companie|organi[sz]ation|tenant|supplier|vendor"), (f) => f.company.name()],
  [ending("(full|display|contact) name|author|composer"), (f) => f.person.fullName()],
  [ending("name", people), (f) => f.person.fullName()],
  [ending("name", "product|item"), (f) => f.commerce.productName()],
  [ending("name", "category|categorie|department"), (f) => f.commerce.department()],
  [ending("title", "employee"), (f) => f.person.jobTitle()],
  [ending("(phone|mobile|fax)( number)?"), (f) => f.phone.number({ style: "international" })],
  [ending("ip( address)?"), (f) => f.internet.ipv4()],
  [ending("address( line)?( ?1)?|street"), (f) => f.location.streetAddress()],
  [ending("city( name)?|town"), (f) => f.location.city()],
  [ending("province|region|(billing|shipping) state"), (f) => f.location.state()],
  [ending("state", `${people}|addres|addresse`), (f) => f.location.state()],
  [ending("country code"), (f) => f.location.countryCode()],
  [ending("country( name)?"), (f) => f.location.country()],
  [ending("(zip|post|postal) ?code|zip"), (f) => f.location.zipCode("#####")],
  [ending("currency( code)?"), (f) => f.finance.currencyCode()],
  [ending("time ?zone"), (f) => f.location.timeZone()],
  [ending("locale|language|lang"), (f) => f.location.language().alpha2],
  [ending("(avatar|image|photo|picture|logo)( url)?"), (f) => `https://example.com/${f.string.alphanumeric(10)}.png`],
  [ending("url|website|link|homepage"), (f) => `https://example.com/${f.lorem.slug(2)}`],
  [ending("slug"), (f) => f.lorem.slug(3)],
  [ending("colou?r"), (f) => f.color.human()],
  [ending("id|uuid|guid"), (f) => f.string.uuid()],
  [ending("password|hash|token|secret"), (f) => f.string.hexadecimal({ length: 32, prefix: "", casing: "lower" })],
  [ending("code|sku|reference"), (f) => f.string.alphanumeric({ length: 8, casing: "upper" })],
  [ending("at|timestamp"), (f) => f.date.past({ years: 2 }).toISOString()],
  [ending("date"), (f) => f.date.past({ years: 2 }).toISOString().slice(0, 10)],
  [
    ending("description|bio|body|content|comment|notes?|summary|message|text"),
    (f) => f.lorem.sentences({ min: 1, max: 3 }),
  ],
  [
    ending("name|title|subject|label"),
    (f) => `${f.word.adjective()} ${f.word.noun()}`.replace(/^./, (c) => c.toUpperCase()),
  ],
];

const ranges: Rules<readonly [min: number, max: number]> = [
  [ending("age"), [18, 90]],
  [ending("year"), [1990, 2025]],
  [ending("month"), [1, 12]],
  [ending("day"), [1, 28]],
  [ending("rating|stars|priority|level"), [1, 5]],
  [ending("quantity|qty|count|position|rank|no"), [1, 20]],
  [ending("percent(age)?|score"), [0, 100]],
  [ending("discount|rate|ratio"), [0, 1]],
  [ending("lat|latitude"), [-90, 90]],
  [ending("lng|lon|longitude"), [-180, 180]],
  [ending("price|cost|fee"), [1, 200]],
  [ending("cents"), [100, 20_000]],
  [ending("salary"), [30_000, 150_000]],
  [ending("milliseconds|ms|bytes"), [10_000, 600_000]],
  [ending("at|timestamp"), [1_700_000_000, 1_760_000_000]],
  [/:(is|has) /, [0, 1]],
];

/** Years before the reference date, so that a row's end comes after its start and nobody is hired before birth. */
const ages: Rules<readonly [oldest: number, newest: number]> = [
  [/:.*\b(birth|birthday|birthdate|born|dob)\b/, [70, 20]],
  [
    /:.*\b(end|ends|ended|expire[sd]?|expiry|due|until|updated|modified|deleted|closed|shipped|completed|finished)\b/,
    [1, 0],
  ],
];

/** What the names of a table and a column suggest about its values. */
export interface Hints {
  readonly text: ((faker: Faker) => string) | undefined;
  readonly range: readonly [min: number, max: number];
  readonly age: readonly [oldest: number, newest: number];
}

export function hintsFor(table: string, column: string): Hints {
  const words = (name: string): string =>
    name
      .replace(/([a-z\d])([A-Z])/g, "$1 $2")
      .replace(/[^A-Za-z\d]+/g, " ")
      .trim()
      .toLowerCase();
  const subject = `${words(table) || "table"}:${words(column)}`;
  const find = <T>(rules: Rules<T>): T | undefined => rules.find(([pattern]) => pattern.test(subject))?.[1];
  return { text: find(texts), range: find(ranges) ?? [1, 1000], age: find(ages) ?? [3, 1] };
}
