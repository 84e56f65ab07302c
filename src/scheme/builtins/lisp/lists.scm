;; SRFI 1, Guile's association lists, and sorting.

;;; Several lists at once. These give #f when one of the lists has ended.

(define (%cars lists)
  (let next ((lists lists))
    (cond ((null? lists) '())
          ((pair? (car lists)) (let ((rest (next (cdr lists)))) (and rest (cons (caar lists) rest))))
          (else (%ended (car lists) #f)))))

(define (%cdrs lists)
  (if (null? lists) '() (cons (cdar lists) (%cdrs (cdr lists)))))

;; The result for a list that has come to `end`.
(define (%ended end result)
  (if (null? end) result (raise (%condition 'wrong-type-arg "this needs a list, but one ends in" (list end)))))

;; The items at each position, as lists.
(define (zip . lists)
  (let next ((lists lists) (done '()))
    (let ((row (and (pair? lists) (%cars lists))))
      (if row (next (%cdrs lists) (cons row done)) (reverse done)))))

(define (%spreading f) (lambda (row) (apply f row)))

;;; Mapping and folding

;; Building on the way back keeps earlier results intact if a continuation returns here again.
(define (%map f items)
  (if (pair? items)
      (let ((first (f (car items)))) (cons first (%map f (cdr items))))
      (%ended items '())))

(define map
  (case-lambda
    ((f items) (%map f items))
    ((f as bs)
     (let next ((as as) (bs bs))
       (if (and (pair? as) (pair? bs))
           (let ((first (f (car as) (car bs)))) (cons first (next (cdr as) (cdr bs))))
           (%ended (if (pair? as) bs as) '()))))
    ((f items . lists) (%map (%spreading f) (apply zip items lists)))))

(define map-in-order map)
(define map! map)

(define for-each
  (case-lambda
    ((f items)
     (let next ((items items))
       (cond ((pair? items) (f (car items)) (next (cdr items)))
             ((not (null? items)) (%ended items #f)))))
    ((f items . lists) (for-each (%spreading f) (apply zip items lists)))))

(define fold
  (case-lambda
    ((f result items)
     (let next ((result result) (items items))
       (if (pair? items) (next (f (car items) result) (cdr items)) (%ended items result))))
    ((f result items . lists)
     (fold (lambda (row result) (apply f (append row (list result)))) result (apply zip items lists)))))

(define fold-right
  (case-lambda
    ((f result items) (fold f result (reverse items)))
    ((f result . lists)
     (fold-right (lambda (row result) (apply f (append row (list result)))) result (apply zip lists)))))

(define fold-left
  (case-lambda
    ((f result items) (fold (lambda (item result) (f result item)) result items))
    ((f result . lists) (fold (lambda (row result) (apply f result row)) result (apply zip lists)))))

(define (reduce f default items)
  (if (null? items) default (fold f (car items) (cdr items))))

(define (reduce-right f default items)
  (reduce f default (reverse items)))

(define (%tails items)
  (if (pair? items) (cons items (%tails (cdr items))) '()))

(define (pair-fold f result . lists) (apply fold f result (map %tails lists)))
(define (pair-fold-right f result . lists) (apply fold-right f result (map %tails lists)))
(define (pair-for-each f . lists) (apply for-each f (map %tails lists)))
(define (concatenate lists) (apply append lists))
(define concatenate! concatenate)
(define (append-map f . lists) (concatenate (apply map f lists)))
(define append-map! append-map)
(define (filter-map f . lists) (filter values (apply map f lists)))
(define (count accept? . lists) (length (apply filter-map accept? lists)))

(define* (unfold stop? f successor seed #:optional (ending (const '())))
  (let next ((seed seed) (done '()))
    (if (stop? seed)
        (append-reverse done (ending seed))
        (let ((item (f seed))) (next (successor seed) (cons item done))))))

(define* (unfold-right stop? f successor seed #:optional (ending '()))
  (let next ((seed seed) (done ending))
    (if (stop? seed) done (let ((item (f seed))) (next (successor seed) (cons item done))))))

(define (list-tabulate length f) (map f (iota length)))

;;; Filtering and searching

(define (filter keep? items)
  (cond ((not (pair? items)) (%ended items '()))
        ((keep? (car items)) (cons (car items) (filter keep? (cdr items))))
        (else (filter keep? (cdr items)))))

(define (remove drop? items) (filter (lambda (item) (not (drop? item))) items))
(define filter! filter)
(define remove! remove)

(define (partition first? items)
  (let next ((items items) (in '()) (out '()))
    (cond ((null? items) (values (reverse in) (reverse out)))
          ((first? (car items)) (next (cdr items) (cons (car items) in) out))
          (else (next (cdr items) in (cons (car items) out))))))

(define partition! partition)

(define* (delete item items #:optional (same? equal?))
  (remove (lambda (other) (same? item other)) items))

(define delete! delete)
(define (delq item items) (delete item items eq?))
(define (delv item items) (delete item items eqv?))
(define delq! delq)
(define delv! delv)

(define* (delete-duplicates items #:optional same?)
  (let ((seen (%make-table #f)))
    (define (repeated? item kept)
      (if same?
          (any (lambda (earlier) (same? earlier item)) kept)
          (or (hash-ref seen item) (not (hash-set! seen item #t)))))
    (reverse (fold (lambda (item kept) (if (repeated? item kept) kept (cons item kept))) '() items))))

(define delete-duplicates! delete-duplicates)

(define (find-tail accept? items)
  (cond ((not (pair? items)) (%ended items #f))
        ((accept? (car items)) items)
        (else (find-tail accept? (cdr items)))))

(define (find accept? items)
  (let ((rest (find-tail accept? items))) (and rest (car rest))))

(define any
  (case-lambda
    ((test items)
     (let next ((items items))
       (and (not (null? items)) (or (test (car items)) (next (cdr items))))))
    ((test . lists) (any (%spreading test) (apply zip lists)))))

(define every
  (case-lambda
    ((test items)
     (let next ((items items) (result #t))
       (if (and result (not (null? items))) (next (cdr items) (test (car items))) result)))
    ((test . lists) (every (%spreading test) (apply zip lists)))))

(define or-map any)
(define and-map every)

;; Without SRFI 1, Guile's takes the list and then the item.
(define (list-index test . lists)
  (if (procedure? test)
      (let next ((rows (apply zip lists)) (index 0))
        (and (pair? rows) (if (apply test (car rows)) index (next (cdr rows) (+ index 1)))))
      (list-index (lambda (item) (eq? item (car lists))) test)))

(define member
  (case-lambda
    ((item items) (%member item items))
    ((item items same?) (find-tail (lambda (other) (same? item other)) items))))

(define (span accept? items)
  (let next ((rest items) (taken '()))
    (if (and (pair? rest) (accept? (car rest)))
        (next (cdr rest) (cons (car rest) taken))
        (values (reverse taken) rest))))

(define (break stop? items) (span (negate stop?) items))
(define (take-while accept? items) (receive (taken rest) (span accept? items) taken))
(define (drop-while accept? items) (or (find-tail (negate accept?) items) '()))
(define span! span)
(define break! break)
(define take-while! take-while)

;;; Making lists and taking them apart

(define (xcons rest first) (cons first rest))
(define (car+cdr pair) (values (car pair) (cdr pair)))
(define (not-pair? value) (not (pair? value)))
(define (null-list? items) (and (not (pair? items)) (%ended items #t)))
(define (dotted-list? value) (not (or (list? value) (circular-list? value))))
(define (length+ items) (and (not (circular-list? items)) (length items)))

(define (circular-list . items)
  (unless (null? items) (set-cdr! (last-pair items) items))
  items)

(define (list= same? . lists)
  (or (null? lists)
      (every (lambda (a b) (and (= (length a) (length b)) (every same? a b) #t)) lists (cdr lists))))

(define first car)
(define second cadr)
(define third caddr)
(define fourth cadddr)
(define (fifth items) (list-ref items 4))
(define (sixth items) (list-ref items 5))
(define (seventh items) (list-ref items 6))
(define (eighth items) (list-ref items 7))
(define (ninth items) (list-ref items 8))
(define (tenth items) (list-ref items 9))
(define (last items) (car (last-pair items)))

(define (take-right items count)
  (let next ((lead (drop items count)) (rest items))
    (if (pair? lead) (next (cdr lead) (cdr rest)) rest)))

(define (drop-right items count)
  (take items (length (%tails (drop items count)))))

(define drop-right! drop-right)
(define (split-at items count) (values (take items count) (drop items count)))
(define split-at! split-at)

(define (%unzip rows count)
  (apply values (map (lambda (index) (map (lambda (row) (list-ref row index)) rows)) (iota count))))

(define (unzip1 rows) (%unzip rows 1))
(define (unzip2 rows) (%unzip rows 2))
(define (unzip3 rows) (%unzip rows 3))
(define (unzip4 rows) (%unzip rows 4))
(define (unzip5 rows) (%unzip rows 5))

(define (copy-tree tree)
  (if (pair? tree) (cons (copy-tree (car tree)) (copy-tree (cdr tree))) tree))

;;; Association lists

(define assoc
  (case-lambda
    ((key entries) (%assoc key entries))
    ((key entries same?) (find (lambda (entry) (same? key (car entry))) entries))))

(define (alist-cons key value entries) (cons (cons key value) entries))
(define acons alist-cons)
(define (alist-copy entries) (map (lambda (entry) (cons (car entry) (cdr entry))) entries))

(define* (alist-delete key entries #:optional (same? equal?))
  (remove (lambda (entry) (same? key (car entry))) entries))

(define alist-delete! alist-delete)
(define (assq-ref entries key) (and=> (assq key entries) cdr))
(define (assoc-ref entries key) (and=> (assoc key entries) cdr))

(define (%associate entry entries key value)
  (cond (entry (set-cdr! entry value) entries)
        (else (acons key value entries))))

(define (assq-set! entries key value) (%associate (assq key entries) entries key value))
(define (assoc-set! entries key value) (%associate (assoc key entries) entries key value))
(define (assq-remove! entries key) (delq (assq key entries) entries))
(define (assoc-remove! entries key) (delq (assoc key entries) entries))
(define assv-ref assq-ref)
(define assv-set! assq-set!)
(define assv-remove! assq-remove!)

;;; Lists as sets

(define (%among same? items) (lambda (item) (member item items same?)))
(define (%flipped f) (lambda (a b) (f b a)))

(define (lset<= same? . lists)
  (or (null? lists) (every (lambda (a b) (and (every (%among same? b) a) #t)) lists (cdr lists))))

(define (lset= same? . lists)
  (and (apply lset<= same? lists) (apply lset<= (%flipped same?) (reverse lists))))

(define (lset-adjoin same? set . items)
  (fold (lambda (item set) (if (member item set (%flipped same?)) set (cons item set))) set items))

(define (lset-union same? . lists)
  (reduce (lambda (items set) (if (null? set) items (apply lset-adjoin same? set items))) '() lists))

(define (lset-intersection same? set . lists)
  (fold (lambda (items set) (filter (%among same? items) set)) set lists))

(define (lset-difference same? set . lists)
  (fold (lambda (items set) (remove (%among same? items) set)) set lists))

(define (lset-xor same? . lists)
  (reduce (lambda (b a) (append-reverse (lset-difference same? b a) (reverse (lset-difference same? a b))))
          '()
          lists))

(define (lset-diff+intersection same? set . lists)
  (partition (negate (%among same? (concatenate lists))) set))

(define lset-union! lset-union)
(define lset-intersection! lset-intersection)
(define lset-difference! lset-difference)
(define lset-xor! lset-xor)
(define lset-diff+intersection! lset-diff+intersection)

;;; Sorting, which is stable

(define (merge as bs less?)
  (let next ((as as) (bs bs) (done '()))
    (cond ((null? as) (append-reverse done bs))
          ((null? bs) (append-reverse done as))
          ((less? (car bs) (car as)) (next as (cdr bs) (cons (car bs) done)))
          (else (next (cdr as) bs (cons (car as) done))))))

(define merge! merge)

(define (list-sort less? items)
  (let sorted ((items items) (count (length items)))
    (cond ((= count 0) '())
          ((= count 1) (list (car items)))
          (else (let ((half (quotient count 2)))
                  (merge (sorted items half) (sorted (list-tail items half) (- count half)) less?))))))

(define (vector-sort less? items)
  (list->vector (list-sort less? (vector->list items))))

;; Guile takes the items first, and Chez Scheme the order.
(define (sort items less?)
  (cond ((and (procedure? items) (not (procedure? less?))) (sort less? items))
        ((vector? items) (vector-sort less? items))
        (else (list-sort less? items))))

(define (sort! items less?)
  (let ((sorted (sort items less?)))
    (cond ((vector? items) (vector-copy! items 0 sorted) items)
          ((pair? items) (pair-for-each (lambda (pair rest) (set-car! pair (car rest))) items sorted) items)
          (else sorted))))

(define stable-sort sort)
(define stable-sort! sort!)
(define sort-list sort)

(define (sorted? items less?)
  (let ((items (if (vector? items) (vector->list items) items)))
    (or (null? items) (not (any less? (cdr items) items)))))

;;; Vectors

(define (vector-map f . vectors) (list->vector (apply map f (map vector->list vectors))))

(define vector-for-each
  (case-lambda
    ((f items)
     (do ((index 0 (+ index 1))) ((= index (vector-length items)))
       (f (vector-ref items index))))
    ((f . vectors) (apply for-each f (map vector->list vectors)))))
