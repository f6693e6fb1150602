# Written by `make schemas`.
asyncapi: 3.0.0
info:
  title: relot
  version: 2.0.0
  description: CloudEvents 1.0 in JSON. The addresses are the default Kafka topics; read them as read_committed.
    The embedded daemon carries the same events over HTTP and in files.
defaultContentType: application/cloudevents+json
servers:
  kafka:
    host: '{broker}'
    protocol: kafka
    variables:
      broker:
        default: 127.0.0.1:9092
channels:
  events:
    address: relot.events
    description: Input, keyed by site.
    messages:
      relot.product.defined:
        $ref: '#/components/messages/relot.product.defined'
      relot.lot.classified:
        $ref: '#/components/messages/relot.lot.classified'
      relot.lot.planned:
        $ref: '#/components/messages/relot.lot.planned'
      relot.lot.closed:
        $ref: '#/components/messages/relot.lot.closed'
      relot.stock.counted:
        $ref: '#/components/messages/relot.stock.counted'
      relot.stock.adjusted:
        $ref: '#/components/messages/relot.stock.adjusted'
      relot.stock.held:
        $ref: '#/components/messages/relot.stock.held'
      relot.stock.released:
        $ref: '#/components/messages/relot.stock.released'
      relot.stock.relabelled:
        $ref: '#/components/messages/relot.stock.relabelled'
      relot.order.committed:
        $ref: '#/components/messages/relot.order.committed'
      relot.order.cancelled:
        $ref: '#/components/messages/relot.order.cancelled'
      relot.order.locked:
        $ref: '#/components/messages/relot.order.locked'
      relot.order.unlocked:
        $ref: '#/components/messages/relot.order.unlocked'
      relot.order.held:
        $ref: '#/components/messages/relot.order.held'
      relot.order.released:
        $ref: '#/components/messages/relot.order.released'
      relot.order.shipped:
        $ref: '#/components/messages/relot.order.shipped'
      relot.shipment.reversed:
        $ref: '#/components/messages/relot.shipment.reversed'
      relot.reallocation.requested:
        $ref: '#/components/messages/relot.reallocation.requested'
      relot.reservations.requested:
        $ref: '#/components/messages/relot.reservations.requested'
      relot.import.staged:
        $ref: '#/components/messages/relot.import.staged'
      relot.import.completed:
        $ref: '#/components/messages/relot.import.completed'
  reservations:
    address: relot.reservations
    description: Decisions, keyed by site.
    messages:
      relot.reservation.assigned:
        $ref: '#/components/messages/relot.reservation.assigned'
      relot.reservation.released:
        $ref: '#/components/messages/relot.reservation.released'
      relot.reservations.listed:
        $ref: '#/components/messages/relot.reservations.listed'
      relot.order.unservable:
        $ref: '#/components/messages/relot.order.unservable'
      relot.order.expected:
        $ref: '#/components/messages/relot.order.expected'
      relot.order.recovered:
        $ref: '#/components/messages/relot.order.recovered'
      relot.order.lock_broken:
        $ref: '#/components/messages/relot.order.lock_broken'
      relot.discrepancy.found:
        $ref: '#/components/messages/relot.discrepancy.found'
      relot.reallocation.completed:
        $ref: '#/components/messages/relot.reallocation.completed'
  rejected:
    address: relot.rejected
    description: Input that was refused.
    messages:
      relot.event.rejected:
        $ref: '#/components/messages/relot.event.rejected'
operations:
  receiveEvents:
    action: receive
    channel:
      $ref: '#/channels/events'
  sendReservations:
    action: send
    channel:
      $ref: '#/channels/reservations'
  sendRejected:
    action: send
    channel:
      $ref: '#/channels/rejected'
components:
  messages:
    relot.product.defined:
      name: relot.product.defined
      summary: '`box` is the quantity in one box, and `pallet` the boxes on a full pallet.'
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.product.defined.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '22'
          source: erp
          type: relot.product.defined
          data:
            site: main
            product: MARFIL-60
            box: '1.44'
            pallet: 32
    relot.lot.classified:
      name: relot.lot.classified
      summary: A lot left the classification line. Its sublots add to the stock.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.lot.classified.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '3'
          source: erp
          type: relot.lot.classified
          data:
            site: main
            lot: K2-0417
            product: MARFIL-60
            sublots:
            - tone: B
              caliber: '05'
              grade: '1'
              quantity: '108'
    relot.lot.planned:
      name: relot.lot.planned
      summary: Creates or replaces the plan for a lot. `split` gives its sublots' shares of `quantity`.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.lot.planned.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '18'
          source: erp
          type: relot.lot.planned
          data:
            site: main
            lot: K2-0431
            product: MARFIL-60
            grade: '1'
            quantity: '1440'
            date: '2027-01-06'
            split:
            - '0.5'
            - '0.3'
    relot.lot.closed:
      name: relot.lot.closed
      summary: 'No more will come of the lot: it is finished, or called off.'
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.lot.closed.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '20'
          source: erp
          type: relot.lot.closed
          data:
            site: main
            lot: K2-0431
    relot.stock.counted:
      name: relot.stock.counted
      summary: Sets what is on hand, reserved or not.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.stock.counted.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '10'
          source: erp
          type: relot.stock.counted
          data:
            site: main
            product: MARFIL-60
            tone: A
            caliber: '05'
            grade: '1'
            quantity: '142.56'
    relot.stock.adjusted:
      name: relot.stock.adjusted
      summary: Breakage (negative) or a return (positive). With `lot`, it corrects what that has given.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.stock.adjusted.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '11'
          source: erp
          type: relot.stock.adjusted
          data:
            site: main
            product: MARFIL-60
            tone: B
            caliber: '05'
            grade: '1'
            quantity: '-1.44'
    relot.stock.held:
      name: relot.stock.held
      summary: Starts a quality hold, on the whole sublot or on a quantity. Held stock serves nobody.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.stock.held.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '7'
          source: erp
          type: relot.stock.held
          data:
            site: main
            product: MARFIL-60
            tone: A
            caliber: '05'
            grade: '1'
    relot.stock.released:
      name: relot.stock.released
      summary: Ends the quality hold of this name, or lifts a quantity of it.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.stock.released.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '8'
          source: erp
          type: relot.stock.released
          data:
            site: main
            product: MARFIL-60
            tone: A
            caliber: '05'
            grade: '1'
    relot.stock.relabelled:
      name: relot.stock.relabelled
      summary: The same goods under other codes. With no quantity, all that refers to them follows.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.stock.relabelled.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '14'
          source: erp
          type: relot.stock.relabelled
          data:
            site: main
            product: MARFIL-60
            tone: B
            caliber: '05'
            grade: '1'
            to:
              tone: C
            quantity: '1.44'
    relot.order.committed:
      name: relot.order.committed
      summary: Creates or replaces an order. Quantities are as ordered, with what has shipped.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.committed.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '4'
          source: erp
          type: relot.order.committed
          data:
            site: main
            order: SO-1002
            due_date: '2027-01-08'
            lines:
            - line: '1'
              product: MARFIL-60
              grade: '1'
              quantity: '129.6'
              amount: '2462.40'
            customer: C-204
            priority: '2'
            version: 1
    relot.order.cancelled:
      name: relot.order.cancelled
      summary: Closes an order. It is remembered even if the order has not arrived yet.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.cancelled.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '17'
          source: erp
          type: relot.order.cancelled
          data:
            site: main
            order: SO-1001
            version: 2
    relot.order.locked:
      name: relot.order.locked
      summary: Picking has started, so the order keeps its sublots, or gets those that `lines` name.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.locked.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '6'
          source: erp
          type: relot.order.locked
          data:
            site: main
            order: SO-1002
    relot.order.unlocked:
      name: relot.order.unlocked
      summary: Picking was called off.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.unlocked.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '9'
          source: erp
          type: relot.order.unlocked
          data:
            site: main
            order: SO-1002
    relot.order.held:
      name: relot.order.held
      summary: A credit block. The order holds no stock and raises no alarm.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.held.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '15'
          source: erp
          type: relot.order.held
          data:
            site: main
            order: SO-1001
    relot.order.released:
      name: relot.order.released
      summary: Ends a credit block.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.released.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '16'
          source: erp
          type: relot.order.released
          data:
            site: main
            order: SO-1001
    relot.order.shipped:
      name: relot.order.shipped
      summary: 'Takes stock out: all that remains of the order if `lines` is absent.'
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.shipped.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '12'
          source: erp
          type: relot.order.shipped
          data:
            site: main
            order: SO-1002
            lines:
            - line: '1'
              quantity: '129.6'
              tone: A
              caliber: '05'
              grade: '1'
    relot.shipment.reversed:
      name: relot.shipment.reversed
      summary: The goods are back on their sublot, and are to be shipped again.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.shipment.reversed.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '13'
          source: erp
          type: relot.shipment.reversed
          data:
            site: main
            order: SO-1002
            lines:
            - line: '1'
              quantity: '1.44'
    relot.reallocation.requested:
      name: relot.reallocation.requested
      summary: Asks for a full re-solve.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.reallocation.requested.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '21'
          source: erp
          type: relot.reallocation.requested
          data:
            site: main
    relot.reservations.requested:
      name: relot.reservations.requested
      summary: Asks for all of the site's reservations, as `relot.reservations.listed`.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.reservations.requested.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '5'
          source: erp
          type: relot.reservations.requested
          data:
            site: main
    relot.import.staged:
      name: relot.import.staged
      summary: One part of an export. It has no effect until the import is completed.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.import.staged.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '1'
          source: erp
          type: relot.import.staged
          data:
            site: main
            export: '2027-01-01'
            part: 1
            stock:
            - product: MARFIL-60
              tone: A
              caliber: '05'
              grade: '1'
              quantity: '144'
            orders:
            - order: SO-1001
              due_date: '2027-06-01'
              lines:
              - line: '1'
                product: MARFIL-60
                grade: '1'
                quantity: '100.8'
                amount: '1814.40'
              reserved:
                '1':
                  tone: A
                  caliber: '05'
                  grade: '1'
    relot.import.completed:
      name: relot.import.completed
      summary: Applies all the staged parts of an export at once, and ends in one full re-solve.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.import.completed.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '2'
          source: erp
          type: relot.import.completed
          data:
            site: main
            export: '2027-01-01'
            parts: 1
    relot.reservation.assigned:
      name: relot.reservation.assigned
      summary: The line now holds exactly this. `previous` is what it held before the decision.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.reservation.assigned.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000004'
          source: relot/sites/main
          type: relot.reservation.assigned
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000004'
          data:
            product: MARFIL-60
            tone: A
            caliber: '05'
            grade: '1'
            quantity: '129.6'
            site: main
            order: SO-1002
            line: '1'
            reason: reallocated
            decision: 4
            cause:
              type: relot.order.committed
              source: erp
              id: '4'
            made_room_for: null
            previous: null
    relot.reservation.released:
      name: relot.reservation.released
      summary: The line now holds nothing.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.reservation.released.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000003'
          source: relot/sites/main
          type: relot.reservation.released
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000003'
          data:
            product: MARFIL-60
            tone: A
            caliber: '05'
            grade: '1'
            quantity: '100.8'
            site: main
            order: SO-1001
            line: '1'
            reason: reallocated
            decision: 4
            cause:
              type: relot.order.committed
              source: erp
              id: '4'
            made_room_for: SO-1002
    relot.reservations.listed:
      name: relot.reservations.listed
      summary: One part of a list of all the site's reservations. The parts follow each other directly.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.reservations.listed.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000007'
          source: relot/sites/main
          type: relot.reservations.listed
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000007'
          data:
            site: main
            part: 1
            parts: 1
            reservations:
            - product: MARFIL-60
              tone: B
              caliber: '05'
              grade: '1'
              quantity: '100.8'
              order: SO-1001
              line: '1'
            - product: MARFIL-60
              tone: A
              caliber: '05'
              grade: '1'
              quantity: '129.6'
              order: SO-1002
              line: '1'
            decision: 5
            cause:
              type: relot.reservations.requested
              source: erp
              id: '5'
    relot.order.unservable:
      name: relot.order.unservable
      summary: An urgent order is left unserved. Sent once, until the order has recovered.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.unservable.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000010'
          source: relot/sites/main
          type: relot.order.unservable
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000010'
          data:
            site: main
            order: SO-1002
            due_date: '2027-01-08'
            lines:
            - line: '1'
              product: MARFIL-60
              quantity: '129.6'
              cause: on_hold
              missing: '21.6'
              mend:
                product: MARFIL-60
                tone: B
                caliber: '05'
                grade: '1'
                quantity: '21.6'
              release_hold: false
              taken_by: []
              sure: true
              matches: []
              mate: null
              barred: false
            decision: 7
            cause:
              type: relot.stock.held
              source: erp
              id: '7'
    relot.order.expected:
      name: relot.order.expected
      summary: An urgent order holds nothing now, but the lots that it waits for come by `date`.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.expected.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: 00000000000000000019
          source: relot/sites/main
          type: relot.order.expected
          time: '2027-01-01T08:00:00.000Z'
          sequence: 00000000000000000019
          data:
            site: main
            order: SO-1003
            due_date: '2027-01-12'
            date: '2027-01-06'
            lots:
            - K2-0431
            decision: 19
            cause:
              type: relot.order.committed
              source: erp
              id: '19'
    relot.order.recovered:
      name: relot.order.recovered
      summary: An order that was reported unservable is served again.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.recovered.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000012'
          source: relot/sites/main
          type: relot.order.recovered
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000012'
          data:
            site: main
            order: SO-1002
            due_date: '2027-01-08'
            decision: 8
            cause:
              type: relot.stock.released
              source: erp
              id: '8'
    relot.order.lock_broken:
      name: relot.order.lock_broken
      summary: A locked order cannot keep its sublots. It is unlocked, and picking should stop.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.order.lock_broken.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: 00000000000000000009
          source: relot/sites/main
          type: relot.order.lock_broken
          time: '2027-01-01T08:00:00.000Z'
          sequence: 00000000000000000009
          data:
            site: main
            order: SO-1002
            decision: 7
            cause:
              type: relot.stock.held
              source: erp
              id: '7'
    relot.discrepancy.found:
      name: relot.discrepancy.found
      summary: An event was applied, but it disagrees with what relot knew, or looks like a mistake.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.discrepancy.found.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000013'
          source: relot/sites/main
          type: relot.discrepancy.found
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000013'
          data:
            kind: counted
            message: A count changed MARFIL-60, tone A, caliber 05, grade 1 from 144 to 142.56.
            order: null
            line: null
            stock:
              product: MARFIL-60
              tone: A
              caliber: '05'
              grade: '1'
              quantity: '-1.44'
            site: main
            decision: 10
            cause:
              type: relot.stock.counted
              source: erp
              id: '10'
    relot.reallocation.completed:
      name: relot.reallocation.completed
      summary: One for each re-solve. `objective`, `bound` and `gap` cover the orders that it weighed.
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.reallocation.completed.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000006'
          source: relot/sites/main
          type: relot.reallocation.completed
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000006'
          data:
            site: main
            decision: 4
            cause:
              type: relot.order.committed
              source: erp
              id: '4'
            trigger: urgent
            solver: highs
            status: optimal
            error: null
            objective: 2.274
            bound: 2.274
            gap: 0.0
            seconds: 0.01
            variables: 4
            urgent_proven: true
            urgent_feasible: true
            gained:
            - SO-1002
            lost: []
            moves: 1
    relot.event.rejected:
      name: relot.event.rejected
      summary: 'An input that changed nothing: what it was, where it stood, and why.'
      payload:
        schemaFormat: application/schema+json;version=draft-07
        schema:
          $ref: ./relot.event.rejected.schema.json
      examples:
      - payload:
          specversion: '1.0'
          id: '00000000000000000001'
          source: relot/rejections/embedded
          type: relot.event.rejected
          time: '2027-01-01T08:00:00.000Z'
          sequence: '00000000000000000001'
          data:
            site: main
            field: data.order
            cause: order 'SO-9999' is not known at this site
            where:
              input: events.jsonl
              line: 23
            input: '{"specversion": "1.0", "id": "23", "source": "erp", "type": "relot.order.locked",
              "data": {"site": "main", "order": "SO-9999"}}'
            truncated: false
